"""The best solution and bound of one solve, from its start to its checkpoint."""
