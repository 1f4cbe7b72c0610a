"""Integer programs as sparse rows."""
