"""`best_sets`: many sets of one model, the best first."""
