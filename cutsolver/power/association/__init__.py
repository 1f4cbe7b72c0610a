"""The bound for links that share senders and receivers, as where users choose among cells.

`bound.py` runs the proofs, on the search over the senders' powers in `boxes.py`. That bounds a
matching in a box by `planes.py`. `arrays.py` has their terms and their memory.
"""
