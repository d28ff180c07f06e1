"""Crossbars and full meshes: gates over *lines*, each pair of which has components in common.

A line is a row or a column of a crossbar, or a node of a mesh. Lines are interchangeable but never independent.
`pairs` makes links that are written for i < j symmetric. `lines` describes one line and one pair, `chain` solves that
exactly, and `rewriting` puts the result in the formulas. `bounds` serves where the chain has too many states.
"""
