"""Files of named arrays, as NumPy, HDF5, MATLAB and Octave save them."""
