"""Serve every receiver at the least total of powers and costs. docs/powers.md gives the method.

Read in this order:

- `arrays.py`: the terms, the problem as arrays, and the search's memory.
- `solving.py`: the method, which runs the tree in slices and offers its leaves.
- `tree.py`: the depth-first search over the receivers' choices.
- `powers.py`: the least powers of the choices so far.
- `choices.py`: which further choices are open, and what each adds to the total.
- `bound.py`: what all unserved receivers together must add.
"""
