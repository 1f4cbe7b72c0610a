"""Column generation, as channels and schedules share it.

- `generation.py`: the loop, and what it asks of a master problem. Start here.
- `linear_program.py`: the master's LP, on HiGHS.
- `pricer.py`: the sets that earn the most at given prices, by local search or exactly.
"""
