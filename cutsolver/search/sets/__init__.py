"""The search over links themselves, for the models that no space can hold.

A space needs every subset of a feasible set to be feasible, and interference that adds up. This
search also takes required links, side constraints, negative weights and SINRs from a user's
function. It pays for that by computing each set's SINRs anew.

Read in this order:

- `items.py`: what it chooses among, and in which order.
- `set_search.py`: `SetSearch`, which runs the kernel and reports to the tracker.
- `tables.py`: the kernel's arrays. `building.py` makes them from a model.
- `dolls.py`: the kernel, and the bounds that it prunes with.
- `trials.py`: how it values one candidate beside the chosen items.
- `calls.py`: how compiled code calls a user's SINR function.
"""
