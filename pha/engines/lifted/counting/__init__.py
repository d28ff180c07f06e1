"""How many of a great many independent replicas fail.

`counters` states the problem and `tally` chooses among the methods: `binomial`, `tables`, `tilting` and `summation`.
`mixtures` reduces a count over large groups to such problems.
"""
