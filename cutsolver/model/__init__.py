"""What is solved: the network, the problem on it as one frozen value, and the results.

`instance.py` is the user's network, with its parts in `network/`. `options.py` holds the keywords
that pose a problem on it, and `settings.py` those that say how to search. `model.py` joins network
and problem into the `Model` that every method reads, and `features.py` says which methods may.
Its parts are in `curves.py`, `objectives.py`, `rules.py`, `budget_rows.py`, `modes.py`, `groups.py`
and `views.py`.
"""
