"""Continuous powers: Shannon rates on one channel, and the least total power.

docs/powers.md gives the methods.

Read in this order:

- `network.py`: the problem without units, which all other files work on.
- `primal.py`: good powers, by WMMSE and local search. Its kernels are in `ascent.py`.
- `tangents.py`: the bound for low and moderate SINR.
- `chords.py`: the bound for high SINR. It drives `chord_search.py`, whose nodes are laid out in
  `chord_arrays.py`, narrowed in `chord_ranges.py` and bounded in `chord_bound.py`.
  `chord_dominance.py` says which SINRs an optimum cannot have.
- `budget_prices.py`: the bound from a price on each power budget, which `budget_master.py`
  chooses. Budgets enter the ascent through `budget_filling.py`, and the chords through
  `chord_budgets.py`.
- `given_set.py`: better powers for a set that branch-and-price has chosen.
- `blocks/`: the bound for many links, from the optima of small parts.
- `association/`: the bound for links that share senders and receivers.
- `mixed_monotonic.py`: a published exact method, as a baseline.
- `fairness.py`: the max-min and proportionally fair objectives, the second on `barrier.py`.

`methods/continuous_power.py` decides which of these run, and shares the work among them.

`serving/` stands apart. It serves every receiver at the least total power.
"""
