"""A Pauli sum as a formula, as one term a line, or as a table with named columns."""
