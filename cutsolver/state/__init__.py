"""One solve's settings, its tracker and its result."""
