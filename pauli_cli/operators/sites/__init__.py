"""A Pauli sum on the rows of a product of sites, without ever listing its 2^Q bit strings."""
