"""The files that a comparison writes into its folder, once its jobs have ended.

- `report_files.py`: the record of the run, the tables and the plots.
- `label_files.py`: the optima of each stack, as arrays and as an archive for `Labels.load`.
- `stale_files.py`: the warning about files that an earlier run left.
"""
