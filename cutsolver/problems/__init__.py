"""The problems around link activation. Each reuses the tracker, the search and the handler."""
