"""A stack of gain matrices in memory, as a source of instances.

A stack has no model of its own. It hands each matrix, with that matrix's share of the keywords, to
a constructor of `Instance`, which checks them and gives them their meaning. The keywords are those
of the table in `model/network/facts.py`, so a fact that is declared there needs no edit here.

- `network_stack.py`: `NetworkStack`, which is all that `solve_many` and `score` know of a stack.
- `gain_stack.py`: `GainStack`, which gives the instance of each matrix.
- `link_stack.py` and `pair_stack.py`: its two kinds.
- `instance_stack.py`: a list of instances in the place of the matrices.
- `kinds.py`: chooses among those three.
- `keywords.py`: which keywords a stack takes, and how each is spread over matrices and links.
- `blocks.py`: the quick path, which skips the instances where only the simplest facts are stated.
- `screening.py`: the check of every matrix, before the first is solved.
- `checkpoint.py`: the file in which `solve_many` saves the finished matrices.
"""
