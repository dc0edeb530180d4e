"""One chip a module, with its bus handed in."""
