"""The space of link activation at fixed powers, with its dolls and its local search.

Read in this order:

- `space.py`: senders as items, their links as lanes, and the table of loads.
- `building.py` makes that table from a network, with the kernels of `dominance.py`, which drop
  needless links, and of `quantising.py`, which round the loads to 16 bits.
- `layout.py`: the lanes in words of 64, for vector instructions and bit masks.
- `tables.py`: reserves, and the arrays that the kernels below work on.
- `dolls.py`: the depth-first search of one doll, which is the solver's innermost loop.
- `probes.py`: how that same search learns the reserves.
- `sweep.py`: the sweep that calls both, and decides which reserves deserve deeper probes.
- `local_search.py`: ruin and recreate, on the same layout.
- `matchings/`: a further bound, for sets that use nearly every node.

That an item has the value of its heaviest working lane is built into `space.py` (`heaviest`,
`settle`, `proof_by_items`), `dominance.py`, `dolls._value_with` and `local_search._gain_of`. Beyond
this folder, `summed/`, `lists/valuing.py`, `certifying.py` and the certificates' checker assume it.
"""
