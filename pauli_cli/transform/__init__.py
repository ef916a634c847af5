"""From a matrix to its Pauli terms and back. Nothing here knows a file format."""
