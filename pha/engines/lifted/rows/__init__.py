"""Rings and rows: gates over windows that slide along a type, as in a consecutive-k-out-of-n system.

`affine` and `windows` find how a window depends on its position, whatever the spelling. `transfer` sweeps along the
row with a transfer matrix, whose states are `diagrams`. `rewriting` puts one event in the place of all that.
"""
