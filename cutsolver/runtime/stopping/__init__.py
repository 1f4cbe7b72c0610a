"""Time limits, Ctrl-C and signals: when work must stop, and how it is made to.

- `clock.py`: the one question that a method asks, `clock.expired`. Read it first.
- `ctrl_c.py`: how Ctrl-C reaches the clocks in a call from Python.
- `signals.py`: how Ctrl-C and SIGTERM reach them on the command line.
- `supervisor.py`: returns to the caller in time, even if the work does not look at its clock.
"""
