"""Parametric trees solved without writing out their interchangeable replicas.

This is lifted inference (Poole, 2003) for parametric fault trees (Bobbio, Franceschinis, Gaeta and Portinale, 2003).
Given the events that they share, n interchangeable replicas are independent and each fails with one probability p.
So the number that fail is binomial, and p is found by solving one replica in the same way.

- `pha.trees.symmetry` divides each type into *cells* of interchangeable members.
- `forms` first rewrites what only seems to tell them apart: index maps (`nesting`), `rows`, and `unlike` laws.
- `lowering` turns the tree into `formulas`, in which a logic variable stands for any member of a cell.
- `others` and `rewriting` bring those into a form in which `clusters` can prove the replicas independent.
- `levels` makes a small ground circuit for the top and for each kind of replica, and `shapes` merges its like cases.
- `groups` describes a count over racks of many replicas.
- `plan` evaluates the circuits from the innermost out, with the distributions of `counting`.
- `crossings` solves crossbars and meshes, whose replicas are never independent.
- `conditionals` gives importance factors by class.
- `cutsets` finds classes of minimal cut sets from the same formulas.

A step that cannot prove what it needs raises `NotLiftableError`. `lifting` has the remedies. The last is to write a
cell out, and start again.
"""
