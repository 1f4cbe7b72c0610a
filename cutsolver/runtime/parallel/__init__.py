"""Threads of one solve, and workers on Dask."""
