"""Bound a network whose best sets use nearly every node, as under a threshold below 1.

Such a set is a nearly perfect matching, so each of its links is sure to hear many senders nearby.
The section "Matchings" of docs/search.md derives the method.

Read in this order:

- `matching_search.py`: the bounding procedure, which searches a thinned space for each size.
- `thinning.py`: the kernel that drops the lanes which no set of that size can hold.
- `hungarian.py`: the assignment problem behind that test.
"""
