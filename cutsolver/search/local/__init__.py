"""Local searches, which supply the incumbent."""
