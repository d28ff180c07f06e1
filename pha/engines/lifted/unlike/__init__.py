"""Replicas that have the same place in the tree, but not the same probabilities.

The levels are laid out as if the replicas were alike, and then evaluated on arrays, with an axis for each logic
variable that a law mentions. `laws` fills the arrays, `evaluation` takes them through the levels, `convolution` and
`inversion` count the replicas along an axis, and `importance` runs all that backwards.
"""
