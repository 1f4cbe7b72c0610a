"""Binary files of arrays: NumPy, MATLAB, HDF5 and Matrix Market."""
