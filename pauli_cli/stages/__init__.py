"""The stages from file to file: where the numerics meet the formats."""
