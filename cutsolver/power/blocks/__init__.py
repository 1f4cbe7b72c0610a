"""A bound for many links, from the optima of blocks of a few links each."""
