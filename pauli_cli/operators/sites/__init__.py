"""A Pauli sum on the rows of a product of sites, with no work on its padding or in 2^Q."""
