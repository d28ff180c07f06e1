"""Files of Bayesian networks."""
