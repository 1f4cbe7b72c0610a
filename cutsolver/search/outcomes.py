"""How a slice of depth-first search ends."""

EXHAUSTED, FOUND, PAUSED = range(3)
