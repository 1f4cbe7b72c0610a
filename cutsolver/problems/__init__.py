"""One module for each problem. Those that `solve` serves declare their methods as `PROBLEM`."""
