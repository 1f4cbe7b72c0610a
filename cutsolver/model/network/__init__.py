"""The parts of an `Instance`, and what follows from the network alone.

Read `network.py` for its attributes, `facts.py` for the table of what a user can state, and
`building.py` for how that becomes an instance. `loads.py` is the form that the solvers use.
The other modules each check one kind of value, such as gains, channels or flows.
"""
