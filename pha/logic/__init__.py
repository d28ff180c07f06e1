"""First-order theories, and their grounding.

A `Theory` (theory.py) of terms (terms.py) is arranged as a `Program` (program.py). A `Grounder` (grounder.py) solves a
goal in it, which gives a `GroundProgram` (ground.py), and a `Compilation` (compilation.py) makes that a circuit.
"""
