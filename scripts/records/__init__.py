"""The parts of `set_records.py`.

recipes.py  from a recipe to a network and its problem
solving.py  from a run to a record, and from two records to the better one
store.py    the library's files, which several processes may change at once
page.py     the manual's page of the records
"""
