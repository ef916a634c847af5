"""The command line: the only part that uses click and rich, prints, or exits.

Each command has a module of its name, whose `command` gathers the flags and calls the code that
does the work. It imports that inside the function, so that `pauli --help` loads no numerics.
"""
