"""What makes an answer feasible, and the checks of answers and bounds. No solver is imported here.

Read `set_verifier.py` first. It defines feasibility and value for one set of links, and is what
"the verifier" means throughout the package. It has the rules for cells in `node_verifier.py`. Then
read `tracking/`, through which every solve offers its solutions to the verifier.

Built on the verifier:

- `least_powers.py`: whether any powers make a set work, and the least that do.
- `broadcast_powers.py`: the same, where a sender serves several links with one signal.
- `frame_verifier.py`, then `schedule_verifier.py`: the slots of a schedule, then its routes and
  its objective.
- `channel_plans.py`: whether the nodes of a schedule keep their channels.
- `stack_verifier.py`: one set in each of many small networks, all at once.
- `decision_verifier.py`: the value of a user's mask or powers, which may well be infeasible.

The entry point `verify` is in `verify.py`. It reads a user's solution with `listed.py`, judges it
with the modules above, and compares the numbers that it states in `stated.py`, `stated_set.py` and
`stated_schedule.py`.

The entry point `check` is in `check.py`. It confirms the bound of a certificate with `proof/`.

To change what is feasible, start in `set_verifier.py`. These state its conditions again:

- `frame_verifier.py`, for speed, but only for the features that it lists.
- `stack_verifier.py`, for speed, on links that share no nodes.
- `decision_verifier._working`, which needs a verdict on each link. The verifier then has the last
  word on the links that it leaves.
- `least_powers.power_system` and `proof/links.py`, as linear inequalities.
"""
