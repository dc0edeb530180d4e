"""One codec for each byte format. The host imports these too."""
