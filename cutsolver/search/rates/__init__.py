"""The space of the sum-rate, with its dolls."""
