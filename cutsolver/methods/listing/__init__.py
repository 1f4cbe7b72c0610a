"""`best_sets`: many feasible sets of one model, the best first.

`best_sets.py` is the entry point, and `ranking.py` keeps the best sets met so far.

A complete list comes from one search where the model has one, and otherwise from many solves:

- `passes.py`: the choice of a search, and its passes down to ever lower values.
- `by_senders.py`: the search for weights at fixed powers.
- `by_items.py`: the search for power control and for Shannon rates.
- `by_filling.py`: a tree over the maximal sets alone, which takes turns with the search.
- `by_parts.py`: a solve for each part of a partition, for any model.

Three files start from a known set:

- `additions.py`: the sets that have one link more.
- `maximal.py`: whether no feasible set holds it and more.
- `neighbours.py`: a local search, which gives good sets where a limit stops the others.
"""
