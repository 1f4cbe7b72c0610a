"""The parts of M2's own engine, for models that are small enough for a dense simplex tableau.

M2 solves hundreds of tiny linear programs, each a few pivots from the last. A general engine then
spends most of its time on what surrounds those pivots. engines/tableau_tree.py runs the tree, and
uses these, in the order of reading:

    branching   the choice of the sender or link to branch on
    probing     what follows from a link that is on, and the links that this rules out
    pool        the rows that are known but need not be in the LP
    simplex     the linear program, and the proof of its bound
    pivoting    the kernel of the dual simplex method
"""
