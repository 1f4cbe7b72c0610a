"""Tables: columns by their meaning, whichever format they came from.

Delimited text goes through three stages. Read them in this order:

    sheet.py      a `Sheet` is rows of text cells, with no meaning yet
    layout.py     a `TableLayout` says where the data starts, and what each column means
    table.py      a `Table` is the resulting columns, and knows which of them were used

    guessing.py   the layout of a sheet that has no header
    workbooks.py  turns each sheet of an Excel workbook into delimited text
    records.py    makes a `Table` from JSON records or the attributes of a graph
    units.py      converts columns and gains to watts and ratios
"""
