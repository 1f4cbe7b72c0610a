"""The records of the benchmark library, whose networks are in `io/library/`.

A *record* is the best that is known of one entry: a solution, and a proved bound. The solvers lie
in lower folders, so none can import a record. docs/library.md describes this as a user sees it.

    entries.py     the entry point `library`, and the entries that it returns
    records.py     a record, and the file `records.json`, which `scripts/set_records.py` writes
    solutions.py   the compact form in which a record holds its solution
    standings.py   the rows of a comparison, set against the records
    exporting.py   the entries as MPS files, for another solver
"""
