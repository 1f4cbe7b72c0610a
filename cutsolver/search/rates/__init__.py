"""The search for the highest weighted sum of Shannon rates, at fixed powers or on power levels.

It builds on the table, the scratch space and the local search of `dense/`. Read in this order:

- `space.py`: the space, made from a model, and its form for the lists and the annealing.
- `dolls.py`: the kernels of its Russian dolls, and of the probes that learn their reserves.
- `sweep.py`: the sweep that owns those reserves, and gives the probes their budget.
- `gains.py`: the kernel of the search by gains, which leads on a few links at power levels.
- `gain_search.py`: that search as a procedure, on all threads.
"""
