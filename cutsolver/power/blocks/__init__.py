"""A bound for many links, from the optima of *blocks* of a few links each.

- `bound.py`: the inequality, and the rounds that choose blocks and prove their optima. Start here.
- `estimates.py`: a block, and a quick guess at its optimum, by which blocks are chosen.
- `partition.py`: blocks that share no link.
- `overlap.py`: wider blocks that share links, and the fractions in which they count them.
"""
