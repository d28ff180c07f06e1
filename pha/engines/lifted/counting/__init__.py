"""How many of a great many independent replicas fail."""
