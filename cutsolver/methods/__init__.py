"""`solve`, `best_sets` and `pack`, and the methods that they can run.

Follow one solve from `solving.py`, the entry point, through `configuration.py`, which checks the
keywords, to `catalogue.py`, which lists each problem's methods. `method.py` is the frame in which a
method runs, and `options.py` says which options it takes. `restating.py` gives some facts a form
that a method knows already, and `inner_solves.py` runs it on a changed network.
`relaxations.py` declares the easier models that bound a model, and
`relaxed_bounds.py` solves them beside the exact method.

Most other modules hold one problem's algorithms, which put the searches, the trees and the
heuristics of the lower folders together: `activation.py`, `power_control.py`, `channels.py`,
`carriers.py`, `continuous_power.py`, `efficiency.py`, `broadcast.py` and `constrained.py`.
`listing/` is `best_sets`.

Terms from the lower folders: a *space* is a problem as the Russian-doll search sees it, and a
*lane* is one link in its table. *Work* counts effort the same way in every run, at about a
nanosecond a unit. A *score* is a value as it is compared: a count of units, if values have one.
"""
