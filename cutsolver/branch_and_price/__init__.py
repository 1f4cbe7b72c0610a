"""Branch-and-price, mainly for several channels. docs/channels.md gives the method.

An *allocation* gives each active link a channel. It is made of one feasible set for each channel,
and those sets are the columns. Interchangeable channels form a *group* (`model/groups.py`), which
has one pricing problem. The word "node" means both a radio and a node of the tree; where both
occur, the first is a "network node".

Read in this order:

- `tree.py`: `BranchAndPrice`, which bounds the open nodes and shares work with its helpers.
- `node.py` and `branching.py`: the decisions that make a node, and the choice of the next one.
- `master.py` and `rows.py`: a node's linear program, its rows, and the bound from its duals.
- `columns/`: the column-generation loop, the LP and the pricer, which schedules use too.
- `values.py`: how a node's values are split and compared, so that rounding never prunes wrongly.
- `leaves.py`: the nodes at which nothing is left to branch on.
- `matching.py`: a quick bound that ignores interference.
- `local_search.py`: the greedy and the annealing, with their arrays in `annealing_arrays.py` and
  their kernel in `moves.py`.
- `soft_annealing.py`: annealing that lets links be overloaded, with its kernel in `soft_moves.py`.
- `carriers/`: the tree for channels that share radios, power budgets and costs.
- `lagrangian/`: the tree for rules on one channel, whose master holds only those rules.
- `certifying.py`: a certificate of the root's bound.
"""
