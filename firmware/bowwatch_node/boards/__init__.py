"""The only place that knows pins and platforms."""
