"""Conversion 2 of a theory: the same meaning, with bodies that exclude each other."""
