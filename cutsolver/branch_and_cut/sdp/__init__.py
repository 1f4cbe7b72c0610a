"""Semidefinite relaxations, their solvers, and their rounding."""
