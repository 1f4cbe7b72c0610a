"""Branch-and-price for channels that share radios, power budgets and the senders' costs.

A *column* is what happens on one channel: its links, with their powers and rates. A *plan* gives
each channel a column. Unlike in the folder above, a link may be on several channels, and the
master's rows also count powers and rates. docs/channels.md gives the method.

Read in this order:

- `problem.py`: columns and plans, and their way to and from the tracker.
- `tree.py`: `CarrierTree`, which bounds the open nodes and looks for plans on the way.
- `node.py` and `branching.py`: the decisions that make a node, and the choice of the next one.
- `rows.py` and `master.py`: a node's linear program, and the bound from its duals.
- `pricing.py`: a channel's best columns, by the kernel of `enumeration.py` or by the search.
- `integer_master.py`: the best plan among listed columns, which ends most solves at the root.
- `rounding.py` and `polishing.py`: plans from the master's solution, and better powers for them.
- `water_filling.py`: iterative water-filling, the usual heuristic for continuous powers.
"""
