"""`solve` and `best_sets`, the catalogue of methods, and the algorithms that those put together."""
