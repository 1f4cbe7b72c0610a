"""Semidefinite relaxations, their solvers, and their rounding.

`relaxations` states two programs, and proves a bound from an inexact solution of either.

For link activation (Halldórsson and Mitra, 2011):

    method           the method `sdp`, and the heuristic of that name
    scs              solves the relaxation, on SCS
    rounding         turns its solution into feasible sets

For node packing (Jagannath, Ganti and Upadhye, 2018), which methods/packing.py drives:

    interior_point   solves the relaxation
    ellipsoid        lists the sets that the relaxation leaves possible
"""
