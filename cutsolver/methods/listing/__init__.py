"""`best_sets`: many feasible sets of one model, the best first.

`best_sets.py` is the entry point, and `ranking.py` keeps the best sets met so far. The sets come
from one search where the model has one (`by_senders.py`, or the search over links), and otherwise
from a solve for each part of a partition (`by_parts.py`).
"""
