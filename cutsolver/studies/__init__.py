"""Many solves as one run: its jobs, its journal, and the processes that they run in."""
