"""Bayesian networks: the model, gates as deterministic nodes, goals about a network, and sampling."""
