"""Minimal cut sets in classes, under renaming of replicas.

A *class* is the cut sets that renamings turn into each other: the parametric cut sets of Bobbio, Franceschinis,
Gaeta and Portinale (2003). `classes` answers the question, and `search` decides what to write out. `minimal` solves
level after level, with `skeletons` for the ground part of each and `orbits` to group that. The result is one of the
`catalogues`, whose rows have `patterns` that `wording` puts into text.
"""
