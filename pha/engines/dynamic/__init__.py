"""Dynamic fault trees: spares, order of failure and dependencies."""
