"""A stack of gain matrices in memory, as a source of instances."""
