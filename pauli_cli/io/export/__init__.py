"""Writing other programs' formats. `io/formats.py` lists them, and `writing.py` picks one."""
