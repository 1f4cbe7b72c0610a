"""Reading, inspecting and writing networks. docs/formats.md says what is read.

A file becomes an `Instance` in four steps, which `reading.py` runs:

1. `formats.py` recognises the format. It is the one list of formats, and says how to add one.
2. The format's reader returns a *draft* (`fields/draft.py`): what the file says, mostly as tables.
3. `fields/assembly.py` turns the draft, the side files and the flags into *fields*, which are the
   keyword arguments of `Instance`. Its rules are the same for all formats.
4. `inspection.py` warns of units that look wrong.

Nothing is ignored in silence: each column and option is marked when it is used, and the others are
named. `warn` is for a likely mistake, `doubt` for one about units, and `note` for all else.

Read those four first. The rest, as you need it:

    options.py, keywords.py     the caller's options, and their checks
    vocabulary.py               the titles that people give to columns, and how to add a column
    files.py, text.py           bytes from and to the disk; encodings and JSON
    tables/                     columns by their meaning, from text, workbooks and records
    arrays/                     gain matrices, from NumPy, MATLAB, HDF5 and text
    documents/                  the formats with a structure of their own, such as GraphML
    library/                    the networks that ship with the package
    delimited.py                the reader for CSV and the like: a table, or else a matrix
    workbook_network.py         which sheets of a workbook hold the network
    foreign.py                  formats that are refused by name
    side_files.py               *side files*, which stand beside a network, such as --links
    by_link.py, by_ends.py      side files with a number for each link
    rate_steps.py, solutions.py side files with a rate table or a solution
    solver_solutions.py         another solver's solution of an exported model
    writing.py, checkpoints.py  our own JSON format, and the file of a checkpoint
"""
