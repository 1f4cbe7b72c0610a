"""The best solution and bound of one solve, from its start to its checkpoint.

- `tracker.py`: the object to which every method reports. Read it first.
- `evaluator.py`: how the tracker values a candidate, and has it verified.
- `starting.py`: a user's first solution, repaired if need be.
- `checkpoint.py`: saving a solve as it goes, and resuming it.
"""
