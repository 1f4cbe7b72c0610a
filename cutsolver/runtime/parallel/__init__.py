"""Threads of one solve, and workers on Dask.

- `thread_pool.py`: runs one job on each of a solve's threads.
- `worker_pool.py`: sends rounds of work to other machines, and survives their failure.
- `dask_cluster.py`: provides those machines. It is the only module here that knows Dask.
"""
