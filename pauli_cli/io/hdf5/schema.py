"""The root attributes that mark an HDF5 file as ours."""

FORMAT = "pauli-cli"
VERSION = 1
"""Users have copied a reader that asserts this, so a file may only gain optional parts."""
