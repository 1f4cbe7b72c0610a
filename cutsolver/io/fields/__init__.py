"""From what a reader found to *fields*, the keyword arguments of `Instance`.

Read `draft.py`, which is what every reader returns, and then `assembly.py`, which calls these:

    node_ids.py      the column that names the nodes
    positions.py     coordinates in metres
    measurements.py  a gain matrix from measured pairs
    radio.py         power, noise, any other fact of a node, and thresholds
    links.py         links, their other facts, and flows

A conflict graph needs no assembly: `conflict_tables.py` makes its fields directly.
"""
