"""Required links and side constraints on one channel, by Lagrangian relaxation.

The rows A x <= b get prices y >= 0, which are taken off the links' values. The pricer then solves
a problem without rules, and every set that keeps the rows has

    value  <=  its priced value + y . b.

docs/own-model.md gives the method. Read in this order:

- `tree.py`: the best-first tree, which bounds a node, lists its best sets, or branches.
- `fixings.py`: the links that a node has on or off, and how the pricer is made to respect them.
- `master.py`: the column generation that finds the best prices.
- `listing.py`: closes a node's gap by listing its sets, by falling priced value.
- `signal_listing.py`: the same for senders that broadcast.
- `branching.py`: splits a node that listing cannot close.
- `conflicts.py`: rows that only forbid pairs, which go into the gains and need no price.
"""
