"""Meet in the middle: a region's good sets, joined from those of its two halves.

A *region* is a range of items in a tree of bisections. Its *list* holds all its sets whose value is
over some threshold, and a *join* finds the unions of sets from several lists that beat a target.
The section "Lists" of docs/search.md derives the method.

Read in this order:

- `list_search.py`: the bounding procedure, which bisects the items and maximises over the root.
- `memo.py`: how the generators here pause and are resumed from a checkpoint.
- `regions.py`: the recursion, which decides what to list and what to join.
- `list_store.py`: the lists that a region keeps for reuse.
- `joining.py`: a list's form, and how one join runs in slices and on threads.
- `spread_join.py`: how a long join runs on other machines.
- `joins.py`: the kernel of a join, a branch-and-bound over the lists.
- `valuing.py`: the kernels that compute a set's value and its loads.
- `saving.py`: memos as plain data for a checkpoint.
"""
