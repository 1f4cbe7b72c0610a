"""`read`, `convert` and `info`: between files and instances."""
