"""First-order theories: terms, clauses, grounding and best-first search."""
