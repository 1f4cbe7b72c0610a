"""The search for senders that broadcast: which to turn on, so that the most weight is served.

A site on its own reaches far more points than it does among others. So dolls over the senders alone
would count many points twice. Here each point also belongs to one sender's *territory*, and a doll
has further ranks that count only its own territories. `dolls.py` gives the bounds.

Read in this order:

- `table.py`: the senders as items, the receivers as targets, and who can serve whom.
- `search.py`: the entry point, which bounds ever larger regions while the annealing finds sets.
- `region.py`: the dolls of one region, and the stages in which its bound falls.
- `dolls.py`: the depth-first search of one doll, which is the innermost loop.
- `arranging.py`: the choice of regions, orders and territories.
- `annealing.py`: the local search.
"""
