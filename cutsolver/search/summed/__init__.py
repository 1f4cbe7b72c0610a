"""A space as summed loads in single precision, and the annealing on those."""
