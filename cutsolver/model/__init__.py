"""The whole problem as one frozen value, and the features by which methods are chosen."""
