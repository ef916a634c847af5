"""Hamiltonians to try the method on."""
