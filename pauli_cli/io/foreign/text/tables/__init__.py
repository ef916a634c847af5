"""A matrix as rows of numbers or as a list of entries."""
