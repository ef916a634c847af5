"""The root attributes that mark an HDF5 file as ours."""

FORMAT = "pauli-cli"
VERSION = 1
"""Users have copied a reader that asserts this, so a file may only gain optional parts."""
WIDE_VERSION = 2
"""For terms on more than 32 qubits, whose index has a row of words for each."""
