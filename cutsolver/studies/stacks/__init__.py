"""A stack of gain matrices in memory, as a source of instances.

A stack has no model of its own. It hands each matrix, with that matrix's share of the keywords, to
`Instance.from_link_gains`, which checks them and gives them their meaning. The keywords are those
of the table in `model/network/facts.py`, so a fact that is declared there needs no edit here.

- `link_stack.py`: `LinkStack`, which gives the instance of each matrix.
- `keywords.py`: which keywords a stack takes, and how each is spread over matrices and links.
- `blocks.py`: the quick path, which skips the instances where only the simplest facts are stated.
- `screening.py`: the check of every matrix, before the first is solved.
"""
