"""Δ of a sum that is padded factor by factor, from its terms alone."""

from fractions import Fraction

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.labels import mask_words, to_letters
from pauli_cli.data.space import Space, bits_for
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place


def mean_of_padding(terms: LoadedTerms) -> complex:
    """Return the mean of the padding's diagonal, or 0 if there is no padding.

    The identity's coefficient is the mean of the whole diagonal, so a weighted average of the rows'
    mean and the padding's. This solves for the latter.
    """
    space = terms.space
    if not space.is_padded:
        return 0.0
    assert space.listed is None
    index, values = Chunk.join(map(_diagonal_terms, terms.chunks()), terms.dtype, terms.num_qubits)
    over_all = values[indices.is_identity(index)].sum()
    over_rows = values @ _mean_signs(to_letters(index, space.num_qubits) != 0, space)
    share_of_rows = Fraction(space.dimension, 1 << space.num_qubits)
    mean = complex(over_all + (over_all - over_rows) * float(share_of_rows / (1 - share_of_rows)))
    return mean if mean.imag else mean.real


def _diagonal_terms(chunk: Chunk) -> Chunk:
    x, _ = mask_words(chunk.indices)
    return chunk.where(np.flatnonzero(~x.any(axis=1)))


def _mean_signs(has_z: np.ndarray, space: Space) -> np.ndarray:
    """Return the mean over the rows of each string of Z, which is a product over the factors."""
    means, first = np.ones(len(has_z)), 0
    for size in reversed(space.factors):
        width = bits_for(size)
        z = has_z[:, first : first + width] @ (1 << np.arange(width))
        first += width
        if size == 1 << width:
            means[z != 0] = 0.0
        elif z.any():
            digits = Space(width, (size,), space.placement).positions
            sums = digits.spread(np.ones(size), 1 << width)
            walsh_hadamard_in_place(sums)
            means *= sums[z] / size
    return means
