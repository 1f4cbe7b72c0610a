"""M1 and M2 for cells: broadcasts, costs, radios, power budgets and power levels.

A *signal* is a sender on one channel at one power. It interferes once, however many links it
serves. An *item* is a link that one signal serves, at one step of any rate table. With a binary for
each of both, the SINR rows and covers are those of plain link activation, over signals in place of
senders (D'Andreagiovanni, Mannino and Sassano, 2013). In the order of reading:

    columns    the items and signals, with their loads, and the points that stand for sets
    programs   the rows: those that all formulations share, big M, and the linearized model
    oracle     the verifier's verdict on a point, and the cuts that follow from it
    flipping   a local search that switches signals on and off
    naming     the columns' names in an exported file

`formulated_cells.py`, beside this folder, hands them to an engine.
"""
