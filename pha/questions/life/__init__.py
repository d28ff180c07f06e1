"""The mean time to failure and the remaining useful life."""
