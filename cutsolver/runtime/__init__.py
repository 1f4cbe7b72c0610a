"""What every layer uses: errors, tolerances, clocks, turns, kernels and workers.

Nothing here knows about networks. To write a method, read these first:

- `constants.py`: the tolerances and the limits on sizes.
- `bounds.py`: whether a bound can beat an incumbent, and whether two bounds meet.
- `turns.py`: what *work* is, and how procedures share it. `tuning.py` has the sizes of their steps.
- `stopping/`: clocks, Ctrl-C and signals.
- `kernels/`: how inner loops are compiled.
- `parallel/`: threads, and workers on other machines.

To take input from a user:

- `errors.py`: errors and warnings, and how they name their place. `wording.py` turns the flags in
  them into Python's keywords.
- `arguments/`: the validation of what a caller hands in.

Small parts: `arrays.py` names the array types, `caching.py` has a cached property, and
`stored_names.py` keeps pickles valid when a class moves.
"""
