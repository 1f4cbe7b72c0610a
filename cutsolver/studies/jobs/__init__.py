"""What a comparison runs. A *job* is one method on one instance, and its outcome is a *row*.

In the order of reading:

- `entries.py`: the instances, from objects, files, folders, stacks and the library.
- `configurations.py`: the methods, from names such as `m2+no-lifting`.
- `job.py`: a job, the key under which it is stored, and the row that it gives.
- `journal.py`: the rows of finished jobs, on disk.
- `study.py`: all jobs of a comparison, and which of them the journal lacks.
- `packing.py` and `function_digest.py`: how a user's function travels, and how it is recognised.
- `user_method.py`: such a function as a method, timed and verified like ours.
- `frames.py`: the job on a library entry that asks for a frame.
- `warm_up.py`: loads a method's kernels before its first job.
"""
