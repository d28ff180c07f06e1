"""Parametric fault trees, their expressions and lifetimes, and their rewriting and unfolding."""
