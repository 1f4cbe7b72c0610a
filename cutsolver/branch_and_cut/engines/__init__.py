"""SCIP and HiGHS, behind one set of callbacks."""
