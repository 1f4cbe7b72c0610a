"""The space of link activation at fixed powers, with its dolls and its local search."""
