"""Design studies: one question over a grid of params, in this process or in many."""
