"""Rewritings of a parametric tree that keep its indices."""
