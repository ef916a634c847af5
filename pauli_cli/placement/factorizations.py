"""Guessing the tensor product that a matrix acts on, from where its entries lie."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Entries
from pauli_cli.data.space import digits_on_qubits, qubits_of

_MOST_FACTORIZATIONS = 1000  # those with the fewest factors come first
_SAMPLE = 4096
_SEED = 0


def likely_factors(entries: Entries, dimension: int, most_qubits: int) -> list[tuple[int, ...]]:
    """Those whose entries fall into the fewest and lightest XOR classes come first."""
    links = entries.where(entries.row != entries.col)
    count = len(links.data)
    if count > _SAMPLE:
        links = links.where(np.random.default_rng(_SEED).choice(count, _SAMPLE, replace=False))
    sizes = np.maximum(np.abs(links.data.real), np.abs(links.data.imag))
    squares = (sizes / sizes.max(initial=0.0)) ** 2

    def rough_norm(factors: tuple[int, ...]) -> float:
        classes = digits_on_qubits(links.row, factors) ^ digits_on_qubits(links.col, factors)
        return float(np.sqrt(sum_repeats(classes, squares)[1]).sum())

    every = islice(_factorizations(dimension, most_qubits), _MOST_FACTORIZATIONS)
    return sorted(every, key=rough_norm)


def _factorizations(dimension: int, most_qubits: int) -> Iterator[tuple[int, ...]]:
    """Into two or more factors, in every order. Two powers of two side by side are one factor."""
    small = [size for size in range(2, int(dimension**0.5) + 1) if not dimension % size]
    divisors = sorted({*small, *(dimension // size for size in small)})
    unfinished: list[tuple[int, ...]] = [(dimension,)]
    while unfinished:
        shorter, unfinished = unfinished, []
        for *head, rest in shorter:
            for size in (size for size in divisors if size < rest and not rest % size):
                factors = (*head, size, rest // size)
                is_repeat = bool(head) and (head[-1] * size).bit_count() == 1
                if is_repeat or rest.bit_count() == 1 or qubits_of(factors) > most_qubits:
                    continue
                unfinished.append(factors)
                yield factors
