"""One kind of model as another.

conversion1.py          a fault tree as a theory whose minimal explanations are its minimal cut sets
conversion2.py          a fault tree as a theory whose explanations exclude each other, and so add up
conversion2_of_theory/  the same step for a theory that was written by hand
to_theory.py            a Bayesian network as a theory
to_network.py           a circuit as a Bayesian network
to_circuit.py           a Bayesian network as a circuit

The first two share tree_clauses.py, bodies.py and hypotheses.py.
"""
