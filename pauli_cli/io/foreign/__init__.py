"""Readers of other people's formats. `io/reader.py` picks one by a file's first bytes."""
