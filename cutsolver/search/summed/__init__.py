"""A space as sums of loads in single precision, and simulated annealing on those sums.

In the spaces for weights and for the sum-rate, an item's value in a set follows from the sum of the
loads that the other members put on its lanes. That common form serves the lists and the annealing.

Read in this order:

- `loads.py`: `SummedLoads`, which a space hands out, and its estimate of how items harm each other.
- `table.py`: the same data, padded for the kernels' vector instructions.
- `annealer.py`: `Annealer`, the entry point of the annealing.
- `annealing.py`: its kernel.
"""
