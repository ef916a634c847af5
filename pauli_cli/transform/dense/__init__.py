"""The transform of a dense array, slice by slice."""
