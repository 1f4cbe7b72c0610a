"""M2 and its baselines: formulations, their cuts, and the engines that solve them.

M1 is the big-M model of link activation, and M2 the model with cover inequalities (Capone, Chen,
Gualandi and Yuan, 2011). docs/formulations.md has the mathematics. A solve takes this path:

    formulated      the methods `m2`, `m1` and their relatives; each builds a program and callbacks
    formulations/   the programs, as sparse rows
    drive           runs an engine, until the verifier accepts its optimum
    engines/        SCIP, HiGHS and our own, which call back with points, and each branch their way
    tableau/        the simplex, probing and branching of our own engine, for a small `m2`
    oracle          answers those points with cuts
    cuts/           the separators; cuts/families.py lists them, and says how to add one
    primal          heuristics, at the start and from LP solutions

Other problems reuse that path:

    constrained        required links and side constraints
    channels           several channels, and power control
    power_oracle       the cuts of power control
    formulated_cells   broadcasts, costs, radios, power budgets and power levels
    cells/             the columns, rows, cuts and heuristic of those

And beside it:

    tree            when the tree gets a turn in the method `auto`
    plugins         a user's own separators and heuristics
    slot_counts     a short frame and a bound on its length, for a user's model with many slots
    export          M1 as a file for another solver
    sdp/            semidefinite relaxations

A *point* is a value for each binary column: x for each link, and then y, "it sends", for each node.
Links are numbered as in a `Loads`, whose `link` gives their numbers in the instance.
model/network/loads.py defines *loads* and *budgets*. The *tracker* owns a solve's incumbent, bound
and clock. A *space* is the problem as the combinatorial search sees it, over *items* (search/).
"""
