"""The problems as the search sees them, and their tables."""
