"""The readers of formats with a structure of their own. `formats.py` lists them.

tsplib.py           TSPLIB points; the shortest reader, and a model for a new one
tossim.py, k7.py    measured networks
conflict_graphs.py  DIMACS and METIS
json_documents.py   tells the kinds of JSON apart, and reads those of other programs
native.py           our own JSON format
graphs.py           `Graph`, which NetworkX, node-link JSON and GraphML all become
graphml.py          GraphML
"""
