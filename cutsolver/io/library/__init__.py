"""The networks of the benchmark library, which a user names as `library:NAME` or `library:SET`.

    sets.py      the sets: which study each resembles, and how it was made
    shipped.py   a network by its name, with the problem that is posed on it
    index.json   for each network: its set, its problem, and the digest of its file
    networks/    the files, in our JSON format and gzipped

The records are in `studies/library/`, which no solver may import. Only `scripts/set_records.py`
writes the index and the files.
"""
