"""Self-contained pages, and the same parts for notebooks."""
