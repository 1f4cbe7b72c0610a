"""The parts of `score`, which `studies/scoring.py` joins.

A *decision* is a user's choice of links, and perhaps of channels and powers, for one network. A
*policy* is a decision for each network. In the order of reading:

- `networks.py`: the networks that are scored, and the shapes that decisions on them may have.
- `policies.py`: reads and checks a policy.
- `decisions.py`: the value of one decision, by the verifier.
- `known_bounds.py`: bounds on each optimum, from labels, from a stored run, or by solving.
- `judge.py`: sets each value against its bounds, which gives a row of the score.
"""
