"""Matrices and Pauli sums as text. Start at `reader.py`."""
