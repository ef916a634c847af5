"""Figures of energies against the parameter that varies among them."""
