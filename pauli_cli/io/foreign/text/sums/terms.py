"""Adds up the terms that a reader has found, and settles which qubit each site is."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.arrays import spans
from pauli_cli.data.origin import numbered_wires
from pauli_cli.data.terms import LoadedTerms, sum_terms, warn_of_idle_site
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.text.sums.words import Word
from pauli_cli.io.space_record import Record, read_dropped, read_space
from pauli_cli.runtime.errors import PauliError, counted, log
from pauli_cli.runtime.option_names import option

_LETTERS_AT_A_TIME = 1 << 19  # a table that stays in cache
_AS_NUMBERS = bytes.maketrans(labels.LETTERS.encode(), bytes(range(4)))


class Factors(NamedTuple):
    """The factors of many indexed words, one word after another."""

    counts: np.ndarray
    """How many factors each word has."""
    sites: np.ndarray
    letters: np.ndarray
    """0 to 3 for I, X, Y and Z."""


class Term(NamedTuple):
    word: Word
    coefficient: complex
    place: str
    """Where it stands in the file, such as "line 3" or "term 3"."""

    def times(self, other: "Term") -> "Term | None":
        """Return the product of two terms, with their words joined.

        Returns None for a dense word times another word, which could mean a tensor product or a
        matrix product, and for more factors than there can be qubits.
        """
        left, right = self.word, other.word
        phase = left.phase * right.phase
        if not left.letters:
            word = right._replace(phase=phase)
        elif not right.letters:
            word = left._replace(phase=phase)
        elif left.sites and right.sites and len(left.sites) <= indices.MOST_QUBITS:
            sites = left.sites + right.sites
            word = Word(left.letters + right.letters, sites, phase, left.qubit_zero)
        else:
            return None
        return Term(word, self.coefficient * other.coefficient, other.place)


def add_up(terms: Sequence[Term], request: Input, num_qubits: int | None = None) -> LoadedTerms:
    """Return the sum of terms whose words are all dense or all indexed.

    `num_qubits` is what the file declares. It counts only for indexed words.
    """
    if not terms:
        raise PauliError("it holds no terms; write a label and its coefficient on each line")
    # A lone I is the identity on any number of qubits, and goes with either kind of word.
    dense = [term for term in terms if term.word.sites is None and term.word.letters != "I"]
    indexed = [term for term in terms if term.word.sites]
    if dense and indexed:
        raise PauliError(
            f"{dense[0].place} has a word without qubit numbers and {indexed[0].place} one with "
            "them; write all words one way"
        )
    values = np.array([term.coefficient * term.word.phase for term in terms], complex)
    if dense:
        length = _common_length(dense)
        indices.check_width(length)
        index = labels.from_labels([term.word.letters.rjust(length, "I") for term in terms])
        return sum_terms(index, values, length)

    sides_shown = (term.word.qubit_zero for term in indexed if term.word.qubit_zero)
    side = request.qubit_zero or next(sides_shown, None)
    request = replace(request, qubit_zero=side, num_qubits=num_qubits or request.num_qubits)
    result = sum_of_factors(_factors_of(terms), values, request)
    if indexed and result.num_qubits > 1 and not side:
        log.info(
            f"put qubit 0 of {result.num_qubits} leftmost, as OpenFermion, PennyLane and Cirq do; "
            f"{option('qubit_zero', 'right')} counts as Qiskit does"
        )
    return result


def _common_length(dense: list[Term]) -> int:
    length = len(dense[0].word.letters)
    for word, _, place in dense:
        if len(word.letters) != length:
            raise PauliError(
                f"the labels differ in length: that of {place} has {len(word.letters)} letters and "
                f"the first has {length}; write an I for each idle qubit"
            )
    return length


def _factors_of(terms: Sequence[Term]) -> Factors:
    sites = [term.word.sites or () for term in terms]
    for term, own in zip(terms, sites, strict=True):
        if len(set(own)) < len(own):
            raise PauliError(f"{term.place} names a qubit twice; multiply those factors out")
    highest = max(chain.from_iterable(sites), default=0)
    if highest > indices.MOST_QUBITS:  # it may not even fit an array of integers
        indices.check_width(highest + 1)
    letters = "".join(term.word.letters for term in terms if term.word.sites)
    return Factors(
        counts=np.fromiter(map(len, sites), np.int64),
        sites=np.fromiter(chain.from_iterable(sites), np.int32),
        letters=np.frombuffer(letters.encode().translate(_AS_NUMBERS), np.uint8),
    )


def sum_of_factors(factors: Factors, values: np.ndarray, request: Input) -> LoadedTerms:
    """Return the sum of indexed words, none of which names a site twice."""
    first, num_qubits = _first_site_and_qubits(factors.sites, request)
    starts = np.concatenate([[0], np.cumsum(factors.counts)])
    index = indices.identities(len(values), num_qubits)
    for span in spans(len(values), _LETTERS_AT_A_TIME // num_qubits):
        counts = factors.counts[span]
        of_span = slice(starts[span.start], starts[span.stop])
        table = np.zeros((len(counts), num_qubits), np.uint8)
        rows = np.repeat(np.arange(len(counts)), counts)
        table[rows, factors.sites[of_span] - first] = factors.letters[of_span]
        index[span] = labels.from_letters(
            table if request.qubit_zero == "right" else table[:, ::-1]
        )
    wires = _wires(num_qubits, first, request) if len(factors.sites) else None
    return sum_terms(index, values, num_qubits, wires)


def sum_by_site(site_index: np.ndarray, values: np.ndarray, request: Input) -> LoadedTerms:
    """Return the sum of terms on up to 32 qubits, from the compiled parser.

    Base-4 digit k of `site_index` is the letter on site k.
    """
    all_letters = np.bitwise_or.reduce(site_index, keepdims=True)
    sites = np.flatnonzero(labels.to_letters(all_letters, indices.WORD_QUBITS))
    first, num_qubits = _first_site_and_qubits(sites, request)
    if request.qubit_zero == "right":
        index = site_index >> (2 * first)
    else:
        index = np.zeros_like(site_index)
        for site in sites.tolist():
            letters = (site_index >> (2 * site)) & 3
            qubit = num_qubits - 1 - (site - first)
            index |= letters << (2 * qubit)
    wires = _wires(num_qubits, first, request) if len(sites) else None
    return sum_terms(index, values, num_qubits, wires)


def _wires(num_qubits: int, first: int, request: Input) -> tuple[str, ...]:
    """Return the number of the site for each letter of a label, from the left."""
    wires = numbered_wires(num_qubits, first)
    return wires[::-1] if request.qubit_zero == "right" else wires


def _first_site_and_qubits(named: np.ndarray, request: Input) -> tuple[int, int]:
    """Return the number from which the sites count, and the number of qubits."""
    first = 1 if request.count_from == 1 else 0
    names_site_zero = (named == 0).any()
    if first == 1 and names_site_zero:
        raise NeedsOption(
            f"it names site 0, so it does not count from 1; leave out {option('count_from')}"
        )
    highest = int(named.max(initial=first)) - first
    num_qubits = highest + 1 if request.num_qubits is None else request.num_qubits
    if highest >= num_qubits:
        raise NeedsOption(
            f"it declares {counted(num_qubits, 'qubit')} but names qubit {highest}; correct that "
            f"number, or give {option('count_from', 1)} if the sites are counted from 1"
        )
    indices.check_width(num_qubits)
    is_unsettled = request.count_from is None and request.num_qubits is None
    if len(named) and not names_site_zero and is_unsettled:
        warn_of_idle_site(f"give {option('count_from', 1)}")
    return first, num_qubits


def with_particles(terms: LoadedTerms, stated: Any) -> LoadedTerms:
    """Return the terms with the number of particles that their file states, if it is one.

    `stated` may also be a list, of the particles with spin up and with spin down.
    """
    parts = stated if isinstance(stated, list) else [stated]
    are_counts = all(type(part) in (int, float) and part in range(64) for part in parts)
    if not parts or not are_counts:
        return terms
    origin = replace(terms.space.origin, stated_particles=int(sum(parts)))
    return replace(terms, space=replace(terms.space, origin=origin))


def with_record(terms: LoadedTerms, record: Record) -> LoadedTerms:
    """Return the terms with the space and the cuts that our export has recorded beside them."""
    space = read_space({**record, "num_qubits": terms.num_qubits})
    return replace(terms, space=space, dropped=read_dropped(record))
