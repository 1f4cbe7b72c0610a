"""SCIP, HiGHS and our own engine, behind one set of callbacks. In the order of reading:

callbacks      what an engine asks of a problem, and what it reports back
highs          one run on HiGHS, which takes no cuts during a solve
small_program  a binary program without SINR constraints, on HiGHS
tableau_tree   one run of M2 on our own engine, whose parts are in the folder tableau/
scip           one run on SCIP: loading, parameters, branching and the outcome
scip_handler   the constraint handler, through which cuts reach SCIP
scip_plugins   what else SCIP calls during our solves: heuristics, a user's cuts, a monitor
user_model     `add_sinr_constraint`, which puts the handler in a user's own SCIP model
user_networks  the rows and cuts that it adds, for plain links and for cells
user_handler   how the handler survives exceptions and signals
user_slots     what it does for all slots together: a first frame, and a bound on their number
user_rows      the demands and switches that it reads from the user's rows for that
"""
