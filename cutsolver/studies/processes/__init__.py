"""Where the jobs of a comparison run: always in a child process, so that a crash costs one row.

From the outside in:

- `cluster.py`: hands out the jobs, in this process or to Dask workers.
- `sandbox.py`: there, starts the children, times them, and replaces those that are lost.
- `child.py`: the child's end of the pipes.
- `environment.py`: the versions and hardware that each row records.
"""
