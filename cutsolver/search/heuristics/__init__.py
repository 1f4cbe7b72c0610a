"""Primal heuristics: mathematics on arrays, with no engine of their own."""
