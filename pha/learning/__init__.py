"""Models learned from data."""
