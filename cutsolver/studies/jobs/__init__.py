"""What a comparison runs. A *job* is one method on one instance, and its outcome is a *row*.

In the order of reading:

- `entries.py`: the instances, from objects, files, folders and stacks.
- `configurations.py`: the methods, from names such as `m2+no-lifting`.
- `job.py`: a job, the key under which it is stored, and the row that it gives.
- `journal.py`: the rows of finished jobs, on disk.
- `user_method.py` and `function_digest.py`: a user's function as a method.
"""
