"""Spin-zero bosons in a box with a φ⁴ interaction (the paper's Sec. IV), in natural units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.indices import check_width
from pauli_cli.data.levels import Sites
from pauli_cli.data.matrices import Entries
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import bits_for
from pauli_cli.models.fock import FockBasis, count_states
from pauli_cli.runtime.errors import PauliError, check_choice
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import COUPLINGS
from pauli_cli.runtime.resources import require_memory

_BYTES_PER_ENTRY = 120
_BYTES_PER_QUARTET = 400
_MOST_LISTED_STATES = 1 << 20
_OVERFLOW = "the matrix elements overflow; use a box, mass and coupling nearer 1"
_SHRINK = "use fewer modes or particles"
# The normal-ordered parts a†^j a^k with j ≥ k; their adjoints make up the rest.
_PARTS = ((4, 0), (3, 1), (2, 2), (2, 0), (1, 1), (0, 0))


@dataclass(frozen=True)
class Bosons:
    """The model's parameters, from which it builds its matrix or its sum of products."""

    coupling: float = 100.0
    box: tuple[float, float, float] = (2.0, 1.0, 1.0)
    modes: tuple[int, int, int] = (2, 1, 1)
    particles: int = 4
    mass: float = 0.0
    couplings: str = "exact"

    def __post_init__(self) -> None:
        if len(self.box) != 3 or not all(0 < side < math.inf for side in self.box):
            raise PauliError(f"the box is {self.box}; give three positive lengths")
        if len(self.modes) != 3 or min(self.modes) < 1 or self.particles < 0:
            raise PauliError("give at least one mode along each axis, and particles from 0 up")
        if not (math.isfinite(self.coupling) and 0 <= self.mass < math.inf):
            raise PauliError("give a finite coupling, and a finite mass that is not negative")
        check_choice("couplings", self.couplings, COUPLINGS)
        if self.couplings == "published" and tuple(self.modes[1:]) != (1, 1):
            raise PauliError(
                "the published couplings are defined for one mode along y and z only; use "
                f"{option('couplings', 'exact')}, or let {option('modes')} end in two ones"
            )

    @cached_property
    def mode_numbers(self) -> np.ndarray:
        """The numbers (μx, μy, μz) of each mode, z running fastest."""
        return np.indices(self.modes).reshape(3, -1).T + 1

    @cached_property
    def frequencies(self) -> np.ndarray:
        """The frequency ω of each mode."""
        return np.sqrt(((np.pi * self.mode_numbers / self.box) ** 2).sum(1) + np.square(self.mass))

    @property
    def slope(self) -> float:
        """β = ⟨0|V|0⟩/λ, the ground-state energy's slope at λ = 0."""
        return float(self._vertex([]) / self._denominator)

    def build(self) -> tuple[Any, Origin]:
        """Return the matrix in CSR form, and its rows' occupation numbers in lexical order."""
        from scipy.sparse import csr_array, diags_array

        self._check_size()
        basis = FockBasis(len(self.mode_numbers), self.particles)
        n = len(basis.occupations)
        with np.errstate(all="ignore"):
            half = diags_array(basis.occupations @ self.frequencies / 2, format="csr")
            for j, k in _PARTS:
                parts = list(self._entries(basis, j, k)) if j <= self.particles else []
                if parts:
                    row, col, data = Entries.join(parts)
                    half += csr_array((data, (row, col)), shape=(n, n))
            matrix = half + half.T
        if not np.isfinite(matrix.data).all():
            raise PauliError(_OVERFLOW)
        matrix.eliminate_zeros()
        order = np.lexsort(basis.occupations.T[::-1])
        origin = Origin(fock_states=basis.occupations[order], modes=self.mode_numbers)
        return matrix[order][:, order].sorted_indices(), origin

    def products(self, per_mode: int) -> Iterator[tuple[float, dict[int, np.ndarray]]]:
        """Yield H as products of matrices on single modes, each with up to `per_mode` bosons.

        The matrices are n, and the powers of a + a† between the kept states. A power is taken
        before the states are cut off, so these are elements of the full operator.
        """
        count = len(self.mode_numbers)
        levels = np.arange(per_mode + 1.0)
        number, powers = np.diag(levels), _powers_of_the_field(len(levels))
        for mode, frequency in enumerate(self.frequencies.tolist()):
            yield frequency, {mode: number}
        quartets, orders = _multisets(count, 4)
        with np.errstate(all="ignore"):
            weights = self.coupling / self._denominator * orders * self._vertex(list(quartets.T))
        if not np.isfinite(weights).all():
            raise PauliError(_OVERFLOW)
        present = np.flatnonzero(weights)
        for weight, modes in zip(
            weights[present].tolist(), quartets[present].tolist(), strict=True
        ):
            yield weight, {mode: powers[modes.count(mode)] for mode in modes}

    def origin_by_mode(self, per_mode: int) -> Origin:
        """Return the labels of the rows of `products`.

        If there are too many to list, the digits of a row's number are its occupation numbers.
        """
        count, levels = len(self.mode_numbers), per_mode + 1
        if levels**count > _MOST_LISTED_STATES:
            return Origin(modes=self.mode_numbers)
        occupations = Sites((levels,) * count).levels(np.arange(levels**count))
        return Origin(fock_states=occupations, modes=self.mode_numbers)

    def check_products_fit(self, per_mode: int) -> None:
        """Refuse so many modes or levels that even the list of `products` cannot be made."""
        count = math.prod(self.modes)
        check_width(count * bits_for(per_mode + 1))
        size = _BYTES_PER_QUARTET * math.comb(count + 3, 4) + 64 * (per_mode + 5) ** 2
        require_memory(
            size, f"coupling {count:,} modes", "use fewer modes, or fewer bosons in each"
        )

    @property
    def _denominator(self) -> float:
        return 24 * math.prod(self.box)

    def _overlap(self, axis: int, *numbers: np.ndarray) -> np.ndarray:
        """Return L·∫ of four mode functions along one axis.

        It is a quarter of the sum, over the signs s with Σ s·μ = 0, of the *product* of the signs.
        """
        a, b, c, d = numbers
        even = (a + b == c + d) * 0.5 + (a + c == b + d) * 0.5 + (a + d == b + c) * 0.5
        total = a + b + c + d
        overlap = even - 0.5 * (
            (2 * a == total) | (2 * b == total) | (2 * c == total) | (2 * d == total)
        )
        if self.couplings == "published":
            return overlap**3 if axis == 0 else np.ones_like(overlap)
        return overlap

    @cached_property
    def _contracted(self) -> np.ndarray:
        """Σ_μ of the vertex (μ, μ, ξ, ο), which normal ordering leaves behind."""
        tables = []
        for axis, count in enumerate(self.modes):
            mu, xi, omicron = (numbers + 1 for numbers in np.ogrid[:count, :count, :count])
            tables.append(self._overlap(axis, mu, mu, xi, omicron))
        weight = 1 / (2 * self.frequencies)
        sums = np.einsum(
            "xyz,xad,ybe,zcf->abcdef", weight.reshape(self.modes), *tables, optimize=True
        )
        return sums.reshape(len(weight), -1) * np.sqrt(np.outer(weight, weight))

    def _vertex(self, modes: list[np.ndarray]) -> np.ndarray:
        """Return the coefficient of 4, 2 or 0 ladder operators, without λ/(4!·volume)."""
        if not modes:
            return 3 * self._contracted.trace()
        if len(modes) == 2:
            return 6 * self._contracted[modes[0], modes[1]]
        overlaps = (self._overlap(k, *(self.mode_numbers[m, k] for m in modes)) for k in range(3))
        return math.prod(overlaps) / np.sqrt(math.prod(2 * self.frequencies[m] for m in modes))

    def _entries(self, basis: FockBasis, j: int, k: int) -> Iterator[Entries]:
        """Yield ⟨s + α| a†_α a_β |s + β⟩ for all α of j modes, β of k modes, and spectators s.

        No intermediate state is cut off, so these are elements of the full operator.
        """
        (created, ways_in), (removed, ways_out) = (_multisets(basis.modes, size) for size in (j, k))
        factor = self.coupling / self._denominator * math.comb(j + k, j) / (2 if j == k else 1)
        spectators = count_states(basis.modes, basis.particles - j)
        col, col_amplitude = basis.create(spectators, removed)
        for span in spans(len(created), band_rows(len(removed))):
            vertex = self._vertex([*created[span].T[:, :, None], *removed.T[:, None, :]])
            weight = factor * vertex * np.outer(ways_in[span], ways_out)
            alpha, beta = np.nonzero(weight)
            row, row_amplitude = basis.create(spectators, created[span][alpha])
            data = weight[alpha, beta] * row_amplitude * col_amplitude[:, beta]
            yield Entries(row.ravel(), col[:, beta].ravel(), data.ravel())

    def _check_size(self) -> None:
        """Refuse a matrix that cannot fit, from an estimate of its entries."""
        modes, particles = math.prod(self.modes), self.particles
        few, many = sorted((modes, particles))
        if few > 100:
            raise PauliError(f"the basis would have more than 10^58 states; {_SHRINK}")
        n = count_states(modes, particles)
        size = f"{n:,}" if n < 10**24 else f"about 10^{math.log10(n):.0f}"
        what = f"a Hamiltonian of dimension {size}"
        # The share of the overlaps that is not zero, in thousandths along each axis.
        shares = [1000 if count == 1 else min(600, 3000 // count + 1) for count in self.modes]
        products = sum(
            count_states(modes, particles - j)
            * count_states(modes - 1, j)
            * count_states(modes - 1, k)
            for j, k in _PARTS
        )
        entries = products * math.prod(shares) // 1000**3
        tables = 32 * (n * modes + modes**2 + max(self.modes) ** 3 + many)
        require_memory(_BYTES_PER_ENTRY * entries + tables, what, _SHRINK)


def _powers_of_the_field(levels: int) -> list[np.ndarray]:
    """Return (a + a†)^k between the first so many states, for k from 0 to 4."""
    # Four steps can go two states beyond the last one, and come back.
    lowering = np.diag(np.sqrt(np.arange(1, levels + 2)), 1)
    field = lowering + lowering.T
    return [np.linalg.matrix_power(field, k)[:levels, :levels].copy() for k in range(5)]


def _multisets(modes: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted tuples of modes, and the number of orders that each can be written in."""
    tuples = list(combinations_with_replacement(range(modes), size))
    table = np.array(tuples, np.int64).reshape(len(tuples), size)
    repeats = np.tril(table[:, :, None] == table[:, None, :]).sum(axis=2).prod(axis=1)
    return table, math.factorial(size) / repeats
