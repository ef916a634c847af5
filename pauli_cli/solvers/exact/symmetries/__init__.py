"""Symmetries that split an operator into pieces, which can be diagonalized one by one."""
