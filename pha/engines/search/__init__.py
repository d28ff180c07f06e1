"""Best-first search: disjoint explanations for probabilities, and minimal ones for cut sets."""
