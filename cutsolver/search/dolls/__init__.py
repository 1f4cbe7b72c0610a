"""Russian-doll search along one order of the items, for any space.

Read in this order:

- `sweep.py`: dolls, ranks and peaks, and the passes that lower them.
- `doll.py`: what is left to search of one doll, as a list of branches.
- `plain_sweep.py`: the depth-first search of a branch, in a few lines of Python.
- `depth_first.py`: how the compiled searches of a branch pause and resume.

Those compiled searches are with their spaces, in `lanes/`, `dense/` and `rates/`.
"""
