"""What every layer uses: errors, tolerances, clocks, turns, kernels and workers."""
