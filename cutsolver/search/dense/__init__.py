"""Spaces with a float for each pair of items: power control, packing, and the base of the sum-rate.

These problems do not fit the 16-bit loads of `lanes/`. They share one form of table, one kernel of
Russian dolls and one local search, which ask the table for its kind.

Read in this order:

- `tables.py`: the table, and what feasibility means for each of its three kinds.
- `scratch.py`: what a depth-first search keeps for each depth.
- `space.py`: the space over such a table. `power_space.py` and `packing_space.py` build one, and
  so does `rates/space.py`.
- `sweep.py` and `dolls.py`: the Russian dolls, and their kernel.
- `powers.py`: that kernel's test of feasibility under power control. `budgets.py` adds power
  budgets to it.
- `local_search.py`: greedy filling, and ruin and recreate.
- `power_dominance.py`: the links that power control can drop beforehand.
"""
