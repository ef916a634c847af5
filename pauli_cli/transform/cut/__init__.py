"""Dropping small terms."""
