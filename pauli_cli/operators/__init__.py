"""Sums, products and restrictions of terms."""
