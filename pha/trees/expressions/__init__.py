"""The numeric expressions of a tree."""
