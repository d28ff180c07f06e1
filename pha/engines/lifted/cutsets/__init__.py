"""Minimal cut sets in classes, under renaming of replicas."""
