"""The forms in which an operator multiplies vectors: a stored matrix, or its Pauli terms."""
