"""The transform of a list of entries, one XOR class at a time."""
