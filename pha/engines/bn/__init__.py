"""The `bn` engine: variable elimination on a Bayesian network."""
