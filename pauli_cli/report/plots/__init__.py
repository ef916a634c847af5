"""Figures of energies, of an optimizer's progress, and of the sizes of terms."""
