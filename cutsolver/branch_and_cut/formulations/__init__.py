"""Integer programs as sparse rows. In the order of reading:

program      the class `Program`, and how weights become an engine's costs
activation   the rows of M2, M1 and the linearized model
side_rows    required links and side constraints, made safe for an engine's tolerances
swapping     a local search for a point that meets given rows, for `m2-iterative`
"""
