"""The instance, and what follows from it alone."""
