"""Parametric fault trees, their lifetimes, and their unfolding and conversions."""
