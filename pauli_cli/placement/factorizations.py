"""Guessing the tensor product that a matrix acts on, from where its entries lie."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Entries
from pauli_cli.data.space import digits_on_qubits, qubits_of

_MOST_FACTORIZATIONS = 1000
_SAMPLE = 4096  # a factorization is judged by this many entries
_SEED = 0


def likely_factors(entries: Entries, dimension: int, most_qubits: int) -> list[tuple[int, ...]]:
    """Return ways to factor the dimension on this many qubits, by their estimated 1-norm."""
    sample = entries.where(entries.row != entries.col)
    count = len(sample.data)
    if count > _SAMPLE:
        sample = sample.where(np.random.default_rng(_SEED).choice(count, _SAMPLE, replace=False))
    sizes = np.maximum(np.abs(sample.data.real), np.abs(sample.data.imag))
    squares = (sizes / sizes.max(initial=0.0)) ** 2

    def estimated_norm(factors: tuple[int, ...]) -> float:
        """Return the sum of the XOR classes' 2-norms, which bounds the terms' 1-norm."""
        classes = digits_on_qubits(sample.row, factors) ^ digits_on_qubits(sample.col, factors)
        return float(np.sqrt(sum_repeats(classes, squares)[1]).sum())

    every = islice(_factorizations(dimension, most_qubits), _MOST_FACTORIZATIONS)
    return sorted(every, key=estimated_norm)


def _factorizations(dimension: int, most_qubits: int) -> Iterator[tuple[int, ...]]:
    """Yield the ordered factorizations into two factors, then those into three, and so on.

    Two powers of two side by side get the same bit strings as their product, and are left out.
    """
    small = [size for size in range(2, math.isqrt(dimension) + 1) if dimension % size == 0]
    divisors = sorted({*small, *(dimension // size for size in small)})
    found: list[tuple[int, ...]] = [(dimension,)]
    while found:
        shorter, found = found, []
        for *head, last in shorter:
            if _is_power_of_two(last):
                continue
            for size in (size for size in divisors if size < last and last % size == 0):
                factors = (*head, size, last // size)
                is_redundant = bool(head) and _is_power_of_two(head[-1] * size)
                if not is_redundant and qubits_of(factors) <= most_qubits:
                    found.append(factors)
                    yield factors


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1
