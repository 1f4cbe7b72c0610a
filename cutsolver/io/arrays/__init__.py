"""Gain matrices and stacks of them. A *stack* is many matrices of one size, each a network.

variables.py    describes the arrays of a NumPy or MATLAB file, before any is loaded
hdf5.py         does the same for HDF5
array_files.py  picks the array that is meant, checks its size and loads it
text_matrix.py  reads a matrix from delimited text
matrices.py     puts the axes in order, and converts the values to linear gains
drafts.py       joins those steps into the readers that `formats.py` lists
"""
