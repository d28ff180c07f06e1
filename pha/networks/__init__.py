"""Bayesian networks: the model, exact elimination, diagnoses, sampling and K2."""
