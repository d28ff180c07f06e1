"""Conversion 2 of a theory: the same meaning, with bodies that exclude each other.

../conversion2.py writes such clauses straight from a tree's gates. This takes the same step from any theory's clauses.

conversion.py  `make_disjoint`, the entry point, and the conversion of a grounding
parametric.py  clause by clause, keeping the variables
exclusive.py   recognises an infinite theory that needs no change
writer.py      the clauses with a status argument
"""
