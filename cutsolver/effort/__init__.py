"""How the procedures of one solve share the work."""
