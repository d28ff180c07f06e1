"""Best-first search: disjoint explanations for probabilities, and minimal ones for cut sets.

deepening.py grounds a theory, and goals.py makes the goals formulas (formulas.py). bounds.py searches those for a
probability. explanations.py searches them for minimal explanations, with costs.py and frontier.py; minimal.py
runs it over ever deeper groundings, and listing.py names what it finds.
"""
