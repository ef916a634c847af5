"""What an operator's rows mean: their origin, their bit strings, and what fills the other strings.

Every matrix, sum and result carries a `Space`. Whatever has to know one of these things asks it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import STRING_QUBITS, require_all_states
from pauli_cli.data.labels import qubits_for
from pauli_cli.data.levels import Sites
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.states import States
from pauli_cli.runtime.resources import require_memory

CONSTANT = "constant"
"""The rule for padding where Δ was given as a number."""

_QUBITS_OF_A_QUICK_PASS = 20
_BYTES_A_ROW = 48


@dataclass(frozen=True, eq=False)
class Space:
    """The rows of an n×n matrix on Q qubits.

    A row's number has a digit for each tensor factor. Each factor has its own qubits, the leftmost
    factor the highest, and spare qubits lie above them all. The strings that no row gets are the
    padding. Positions that are not `listed` are computed only on demand, so n may be of any size.
    """

    num_qubits: int
    factors: tuple[int, ...]
    """The sizes of the tensor factors, whose product is n."""
    placement: str = "binary"
    """The user's choice. With "gray", each digit is written in Gray code, and else in binary."""
    listed: np.ndarray | None = None
    """The bit string of each row, in place of the one that its digits give."""
    listed_padding: np.ndarray | None = None
    """Beside `listed`, the bit string of each row of a padding that is not just Δ·I."""
    padding: str | None = None
    """The name of the rule that fills the padding, or None if it is unknown."""
    delta: complex = 0.0
    """The value on the padding's diagonal, or its mean."""
    origin: Origin = UNKNOWN
    is_dilated: bool = False
    """Whether the rows are those of a smaller space twice over, told apart by the leftmost qubit,
    as in [[0, A], [A†, 0]]. The first factor is then that qubit, and Δ is that of A's padding."""

    @staticmethod
    def plain(dimension: int, origin: Origin = UNKNOWN) -> "Space":
        """Return the space in which row k is bit string k, on the fewest qubits."""
        space = _plain(dimension)
        return space if origin is UNKNOWN else replace(space, origin=origin)

    @cached_property
    def dimension(self) -> int:
        """n, the number of rows."""
        return math.prod(self.factors)

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """The number of levels of each site. 2^Q rows that are not factored are Q plain qubits."""
        return (2,) * self.num_qubits if self.is_trivial and not self.is_factored else self.factors

    @property
    def is_factored(self) -> bool:
        """Whether there are several factors, not counting a dilation's qubit."""
        return len(self.factors) > (2 if self.is_dilated else 1)

    @property
    def is_padded(self) -> bool:
        return self.dimension < 1 << self.num_qubits

    @cached_property
    def is_placed(self) -> bool:
        """Whether some row k has another bit string than k."""
        if self.listed is not None:
            return not np.array_equal(self.listed, np.arange(self.dimension))
        sizes = [size for size in self.factors if size > 1]
        if self.placement == "gray":
            return any(size > 2 for size in sizes)
        return any(size.bit_count() > 1 for size in sizes[1:])

    @property
    def is_trivial(self) -> bool:
        """Whether the matrix is the operator on the qubits as it stands."""
        return not self.is_padded and not self.is_placed

    @property
    def is_a_large_product(self) -> bool:
        """Whether work should go factor by factor, as a pass over all strings would take long."""
        is_computed = self.listed is None and len(self.factors) > 1
        return is_computed and self.num_qubits > _QUBITS_OF_A_QUICK_PASS

    @cached_property
    def positions(self) -> BitStrings:
        """The bit string of each row."""
        require_all_states(self.num_qubits, "listing the rows")
        if not self.is_placed:
            return BitStrings(self.dimension)
        if self.listed is not None:
            return BitStrings.of(self.listed)
        require_memory(_BYTES_A_ROW * self.dimension, "listing the rows", "use a smaller operator")
        return self.strings_of(BitStrings(self.dimension))

    def strings_of(self, rows: BitStrings) -> BitStrings:
        """Return the bit strings of some rows, without listing all rows."""
        if not self.is_placed:
            return rows
        if self.listed is not None:
            return self.positions.at(rows)
        return BitStrings.of(self.encoded(digits_on_qubits(rows.array, self.factors)))

    def with_positions(self, listed: np.ndarray, listed_padding: np.ndarray | None) -> "Space":
        """Return this space with these positions, which are listed unless its factors give them."""
        space = replace(self, listed=listed, listed_padding=listed_padding)
        return self if listed_padding is None and space.has_positions_of(self) else space

    def dilated(self) -> "Space":
        """Return the space of [[0, A], [A†, 0]] for an A in this one. The new qubit is leftmost."""

        def twice(strings: np.ndarray) -> np.ndarray:
            return np.concatenate([strings, strings + (1 << self.num_qubits)])

        # Computed positions have spare qubits above all factors. The new qubit must lie above the
        # spare ones too, so with any of those, the positions are listed.
        is_computed = self.listed is None and qubits_of(self.factors) == self.num_qubits
        return replace(
            self,
            num_qubits=self.num_qubits + 1,
            factors=(2, *self.factors),
            listed=None if is_computed else twice(self.positions.array),
            listed_padding=None if self.listed_padding is None else twice(self.listed_padding),
            origin=self.origin.dilated(),
            is_dilated=True,
        )

    def undilated(self) -> "Space":
        """Return the space that this one is the dilation of."""
        half = Space(
            self.num_qubits - 1,
            self.factors[1:],
            self.placement,
            padding=self.padding,
            delta=self.delta,
            origin=self.origin.undilated(),
        )
        if self.listed is None:
            return half
        padding = None if self.listed_padding is None else np.split(self.listed_padding, 2)[0]
        return half.with_positions(self.listed[: half.dimension], padding)

    def encoded(self, strings: np.ndarray) -> np.ndarray:
        """Return binary strings in the code of this placement, factor by factor."""
        if self.placement != "gray":
            return strings
        widths = [bits_for(size) for size in reversed(self.factors)]
        top_bits = sum({(1 << end) >> 1 for end in np.cumsum(widths).tolist()})
        return strings ^ ((strings >> 1) & ~top_bits)

    def has_positions_of(self, other: "Space") -> bool:
        """Tell whether both give the same rows the same bit strings on the same qubits."""
        if (self.num_qubits, self.dimension) != (other.num_qubits, other.dimension):
            return False
        if not (self.is_placed and other.is_placed):
            return self.is_placed == other.is_placed
        are_computed = self.listed is None and other.listed is None
        if are_computed:
            return self._digits() == other._digits()
        return np.array_equal(self.positions.array, other.positions.array)

    def _digits(self) -> list[tuple[int, bool]]:
        """Return a key that is equal for equal computed positions, however they were factored.

        It is the size of each digit, and whether that is in Gray code. Plain binary digits absorb
        a power of two on their right.
        """
        digits: list[tuple[int, bool]] = []
        for size in (each for each in self.factors if each > 1):
            is_gray = self.placement == "gray" and size > 2
            if digits and not is_gray and not digits[-1][1] and size.bit_count() == 1:
                size *= digits.pop()[0]
            digits.append((size, is_gray))
        return digits

    @property
    def whole_qubits(self) -> int:
        """The qubits that indexed words such as Z0 count: in a block, those of the whole."""
        if self.origin.whole_dimension is None:
            return self.num_qubits
        return self.origin.whole_qubits or qubits_for(self.origin.whole_dimension)

    @cached_property
    def whole_positions(self) -> np.ndarray | None:
        """In a block of an operator that was placed: the bit string that each row's state had."""
        origin = self.origin
        if origin.whole_placement is None or origin.block_states is None:
            return origin.whole_positions
        whole = Space(self.whole_qubits, self.states.sites.sizes, origin.whole_placement)
        return whole.strings_of(BitStrings.of(origin.block_states)).array

    @cached_property
    def states(self) -> States:
        """The basis states that the rows stand for."""
        origin, whole = self.origin, self.origin.whole_dimension or self.dimension
        sizes = origin.whole_factors or (self if self._factors_are_sites else _plain(whole)).sites
        was_placed = origin.whole_positions is not None or origin.whole_placement is not None
        is_placed = was_placed if origin.is_block else self.is_placed
        return States(origin, self.dimension, Sites(sizes), self.whole_qubits, is_placed)

    @property
    def own_sites(self) -> tuple[int, ...]:
        """The levels of each site as the user knows them. A block is one site, or plain qubits."""
        return self.sites if self.origin.is_block else self.states.sites.sizes

    @property
    def _factors_are_sites(self) -> bool:
        """Whether the factors are the user's own. A search for a placement makes up others."""
        return self.is_factored and self.placement != "auto" and not self.origin.is_block

    @property
    def origin_of_rows(self) -> Origin:
        """The origin for a matrix or a result on these rows, which has no factors of its own."""
        if not self.states.has_larger_sites:
            return self.origin
        return replace(self.origin, whole_factors=self.states.sites.sizes)

    def with_sites(self, sizes: tuple[int, ...]) -> "Space":
        """Return the space with these sites. Its origin records them, unless its factors do."""
        bare = replace(self, origin=replace(self.origin, whole_factors=None))
        if bare.states.sites.sizes == sizes:
            return bare if self.origin.whole_factors else self
        return replace(self, origin=replace(self.origin, whole_factors=sizes))

    def with_bit_strings(self) -> "Space":
        """Return the space with its 2^k rows labelled as bit strings, unless they have labels."""
        origin = self.origin
        if origin.is_block or origin.is_labelled or self.dimension.bit_count() != 1:
            return self
        return replace(self, origin=replace(origin, bits=self.dimension.bit_length() - 1))

    def origin_of_block(self, rows: BitStrings) -> Origin:
        """Return the origin of an operator that keeps only these rows, which ascend."""
        origin = self.origin_of_rows.restricted(rows)
        if self.origin.is_block:
            return origin
        origin = replace(origin, whole_dimension=self.dimension)
        if origin.modes is not None and origin.fock_states is None:
            origin = replace(origin, fock_states=self.states.sites.levels(rows.array))
        if self.is_placed and self.num_qubits > STRING_QUBITS:
            origin = replace(origin, whole_placement=self.placement)
        elif self.is_placed:
            origin = replace(origin, whole_positions=self.strings_of(rows).array)
        if self.is_placed or self.num_qubits > qubits_for(self.dimension):
            origin = replace(origin, whole_qubits=self.num_qubits)
        return origin


@lru_cache(maxsize=256)  # people transform small matrices in loops
def _plain(dimension: int) -> Space:
    return Space(qubits_for(dimension), (dimension,))


def bits_for(size: int) -> int:
    """Return the number of qubits of a tensor factor. One of size 1 has none."""
    return (size - 1).bit_length()


def qubits_of(factors: tuple[int, ...]) -> int:
    """Return the number of qubits of all factors together."""
    return sum(map(bits_for, factors))


def digits_on_qubits(rows: np.ndarray, factors: tuple[int, ...]) -> np.ndarray:
    """Return the bit strings that have each factor's digit of a row on that factor's qubits."""
    if len(factors) == 1:
        return rows
    with_padding = Sites(tuple(1 << bits_for(size) for size in factors))
    return with_padding.rows_of(Sites(factors).levels(rows))
