"""Our HDF5 format, and other people's formats in and out."""
