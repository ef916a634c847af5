"""The values that the layers hand each other: labels, matrices, terms, their `Space`, results."""
