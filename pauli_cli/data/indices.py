"""A term's index at any number of qubits. No other module chooses its dtype.

An index is a number with two bits for each qubit, qubit 0 lowest. Up to 32 qubits it is a uint64.
Beyond, it is a big-endian byte string of whole 64-bit words, which NumPy sorts, searches and
compares as it would that number. Anything else goes through the functions here.
"""

from collections.abc import Iterable

import numpy as np

from pauli_cli.data.arrays import Region, Stored, spans
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option

WORD_QUBITS = 32
"""The qubits in one word of an index. A matrix, or any vector, has at most so many qubits."""
STRING_QUBITS = 63
"""The most qubits whose bit string fits an int64."""
MOST_QUBITS = 4096

_NARROW = np.dtype(np.uint64)
_BIG_ENDIAN = np.dtype(">u8")


def check_width(num_qubits: int) -> None:
    """Refuse a sum on more qubits than an index can have."""
    if num_qubits > MOST_QUBITS:
        raise PauliError(
            f"this needs {num_qubits:,} qubits and the limit is {MOST_QUBITS:,}; use a smaller "
            "operator"
        )


def require_all_states(num_qubits: int, what: str, has_larger_sites: bool = False) -> None:
    """Refuse work that needs something for each of the 2^Q states, where those are too many."""
    if num_qubits <= WORD_QUBITS:
        return
    way_out = what_works(has_larger_sites)
    raise PauliError(f"{what} needs all 2^{num_qubits} states of {num_qubits} qubits; {way_out}")


def what_works(has_larger_sites: bool = False) -> str:
    """Say what can still be done with a sum that is too wide for a matrix."""
    choices = f"{option('quanta' if has_larger_sites else 'particles')} or {option('block_of')}"
    return (
        f"you can cut, add, multiply, show and export such a sum, or keep some states with "
        f"{choices}, in diagonalize or the transform"
    )


def count_words(num_qubits: int) -> int:
    """Return the number of 64-bit words in an index on so many qubits."""
    return max(1, -(-num_qubits // WORD_QUBITS))


def index_dtype(num_qubits: int) -> np.dtype:
    """Return the dtype of an index on so many qubits."""
    return _NARROW if num_qubits <= WORD_QUBITS else np.dtype(f"S{8 * count_words(num_qubits)}")


def is_wide(index: np.ndarray | Stored) -> bool:
    """Tell whether an index has more than one word."""
    return index.dtype.kind == "S"


def identities(count: int, num_qubits: int) -> np.ndarray:
    """Return the index of so many terms that have only the letter I."""
    return np.zeros(count, index_dtype(num_qubits))


def is_identity(index: np.ndarray) -> np.ndarray:
    """Tell for each term whether it has only the letter I."""
    return index == np.zeros(1, index.dtype)


def to_words(index: np.ndarray) -> np.ndarray:
    """Return an index as uint64 with a last axis of words. Word w holds the qubits from 32·w up."""
    if not is_wide(index):
        return index.astype(_NARROW, copy=False)[..., None]
    return raw_words(index).view(_BIG_ENDIAN)[..., ::-1].astype(_NARROW)


def from_words(words: np.ndarray) -> np.ndarray:
    """Return the index that has these words, as `to_words` gives them."""
    if words.shape[-1] == 1:
        return words[..., 0].astype(_NARROW, copy=False)
    return from_raw_words(np.ascontiguousarray(words[..., ::-1], _BIG_ENDIAN))


def as_stored(index: np.ndarray) -> np.ndarray:
    """Return an index as files hold it and users see it: uint64, with a row of words if wide."""
    return to_words(index) if is_wide(index) else index


def from_integers(numbers: Iterable[int], num_qubits: int) -> np.ndarray:
    """Return the index that holds these Python integers."""
    dtype = index_dtype(num_qubits)
    if dtype == _NARROW:
        return np.fromiter(numbers, dtype)
    joined = bytearray().join(number.to_bytes(dtype.itemsize) for number in numbers)
    return np.frombuffer(joined, dtype)


def to_integer(index: np.ndarray) -> int:
    """Return the first entry of an index as a Python integer."""
    return sum(word << (64 * k) for k, word in enumerate(to_words(index[:1])[0].tolist()))


def fits(index: np.ndarray, num_qubits: int) -> np.ndarray:
    """Tell for each term whether it has only the letter I beyond these qubits."""
    return index <= from_integers([4**num_qubits - 1], num_qubits)


def xor(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the index of the products of strings, which broadcast as in NumPy."""
    if not is_wide(left):
        return left ^ right
    return from_raw_words(raw_words(left) ^ raw_words(right))


def piece(index: np.ndarray, first_qubit: int, width: int) -> np.ndarray:
    """Return the index of each term's letters on up to 32 qubits, from `first_qubit` up."""
    return piece_of_words(to_words(index), first_qubit, width)


def piece_of_words(words: np.ndarray, first_qubit: int, width: int) -> np.ndarray:
    """Do what `piece` does, for an index that `to_words` has given."""
    word, qubit = divmod(first_qubit, WORD_QUBITS)
    letters = words[:, word] >> (2 * qubit)
    if qubit + width > WORD_QUBITS:
        letters |= words[:, word + 1] << (64 - 2 * qubit)
    return letters & (4**width - 1)


def shifted(narrow: np.ndarray, first_qubits: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return the index of strings of up to 32 qubits, moved up to start at other qubits.

    The result has a row for each of `first_qubits`, and a column for each string.
    """
    count, width = len(first_qubits), count_words(num_qubits)
    word, qubit = np.divmod(first_qubits, WORD_QUBITS)
    shift = (2 * qubit).astype(_NARROW)[:, None]
    words = np.zeros((count, len(narrow), width + 1), _NARROW)
    words[np.arange(count), :, word] = narrow << shift
    words[np.arange(count), :, word + 1] = narrow >> (64 - shift)
    return from_words(words[..., :width])


def distinct(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each index once, and for each entry the place of its index among those.

    Narrow indices come in ascending order. Wide ones come in the order of their first entries,
    as sorting them would take many times as long as hashing them.
    """
    if is_wide(index):
        first = _first_occurrences(index)
        is_first = first == np.arange(len(index))
        return index.take(np.flatnonzero(is_first)), (np.cumsum(is_first) - 1)[first]
    order = np.argsort(index, kind="stable")  # which merges the ascending runs that sums come in
    ordered = index[order]
    is_first = np.ones(len(index), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    places = np.empty(len(index), np.intp)
    places[order] = np.cumsum(is_first) - 1
    return ordered[is_first], places


def has_repeats(index: np.ndarray) -> bool:
    """Tell whether any index occurs twice."""
    if is_wide(index):
        return bool((_first_occurrences(index) != np.arange(len(index))).any())
    ordered = np.sort(index)
    return bool((ordered[1:] == ordered[:-1]).any())


def _first_occurrences(index: np.ndarray) -> np.ndarray:
    """Return, for each entry of a wide index, the position of the first that equals it."""
    count = len(index)
    position_bits = count.bit_length()
    # With the position in the lowest bits of a hash, one sort of plain numbers brings equal
    # entries together, the first of them in front.
    keys = (_hashes(index) >> position_bits) << position_bits
    keys |= np.arange(count, dtype=_NARROW)
    keys.sort()
    repeats = np.flatnonzero((keys[1:] ^ keys[:-1]) >> position_bits == 0) + 1
    follows_a_first = np.diff(repeats, prepend=-1) > 1
    heads = np.maximum.accumulate(np.where(follows_a_first, repeats - 1, 0))
    position_mask = (1 << position_bits) - 1
    later, earlier = ((keys[each] & position_mask).astype(np.intp) for each in (repeats, heads))
    first = np.arange(count)
    first[later] = earlier
    # Those that merely share a hash with an earlier entry are few, and are sorted.
    collided = np.sort(later[index[later] != index[earlier]])
    _, firsts, places = np.unique(index[collided], return_index=True, return_inverse=True)
    first[collided] = collided[firsts[places]]
    return first


def _hashes(index: np.ndarray) -> np.ndarray:
    """Return numbers whose high bits are seldom equal for different indices."""
    words, hashes = raw_words(index), np.empty(len(index), _NARROW)
    width = words.shape[1]
    multipliers = np.random.default_rng(width).integers(2**64, size=width, dtype=_NARROW) | 1
    for span in spans(len(index), (1 << 15) // width):  # in pieces that stay in cache
        # A product carries bits only upward, so the high ones are first folded down.
        hashes[span] = (words[span] ^ (words[span] >> 32)) @ multipliers
    return hashes


def raw_words(index: np.ndarray) -> np.ndarray:
    """View an index as words, with no swap of bytes: bitwise operations need none."""
    return index[..., None].view(_NARROW)


def from_raw_words(words: np.ndarray) -> np.ndarray:
    """Return the index that `raw_words` was given."""
    if words.shape[-1] == 1:
        return words[..., 0]
    return np.ascontiguousarray(words).view(f"S{8 * words.shape[-1]}")[..., 0]


class StoredWords(Stored):
    """A wide index that a file holds as a table, with a row of words for each term."""

    def __init__(self, table: Stored) -> None:
        self._table = table
        self.shape = table.shape[:1]
        self.dtype = index_dtype(WORD_QUBITS * table.shape[1])

    def read_into(self, region: Region, out: np.ndarray) -> None:
        """Fill `out` with the indices of a span of terms."""
        out[...] = from_words(self._table[region[0]])
