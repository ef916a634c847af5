"""Reading and writing files.

`reader.py` opens any input, and `formats.py` lists what can be exported. `hdf5/` has our own
format. `foreign/` reads other programs' formats and `export/` writes them. `files/` handles the
bytes beneath them all.
"""
