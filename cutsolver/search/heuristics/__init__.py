"""Primal heuristics, which find feasible sets and prove no bound. None calls an engine.

Read the first two; each of the others stands alone.

- `greedy.py`: take links in some order, and keep those that fit. Most others finish with it.
- `opening.py`: the greedy first answer of a solve, on one channel or several.
- `under_rules.py`: ruin and recreate under required links and side constraints.
- `link_removal.py`: repair a set by dropping links.
- `squares.py` and `grid.py`: the approximation by spaced squares, and the method that runs it.
- `fplinq.py`: fractional programming for the sum-rate.
- `rate_rules.py`: three published greedy rules for rates and demands.
- `recolouring.py`: fit a frame into fewer slots.
"""
