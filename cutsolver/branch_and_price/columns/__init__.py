"""Column generation, as channels and schedules share it: the loop, the LP and the pricer."""
