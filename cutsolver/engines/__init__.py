"""The only imports of PySCIPOpt, HiGHS and SCS. Each is loaded when it is first needed."""
