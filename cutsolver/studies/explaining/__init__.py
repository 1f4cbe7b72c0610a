"""`explain`: why a problem is infeasible, how near a solution is to failing, why a link is off.

A *member* is one requirement of a problem, such as a link that must be on. A *conflict* is a set
of members that cannot hold together, and a *mend* is a change after which they can. Every claim
about these rests on an exact solve. docs/explain.md shows them as a user sees them.

Read in this order:

- `members.py`: the kinds of member, and what a sentence calls each.
- `problem.py`: the one question that the rest asks, whether some members can hold together.
  `set_problem.py` answers it for `solve`, and `schedule_problem.py` for `schedule`.
- `deletion_filter.py`: an irreducible conflict, from an order that `suspects.py` gives.
- `changes.py`: what might mend a conflict. `mends.py` finds how much of each is enough.
- `conflict_report.py`, `margins.py` and `forcing.py`: the three parts of an explanation.
- `wording.py`: what their sentences share.
- `request.py`: from a user's arguments to a problem, a solution and a link.
- `explain.py`: the entry point.
"""
