"""Adds up the terms that a reader has found, and settles which qubit each site is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.origin import numbered_wires
from pauli_cli.data.terms import LoadedTerms, sum_terms, warn_of_idle_site
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.sums.words import Word
from pauli_cli.io.space_record import Record, read_dropped, read_space
from pauli_cli.runtime.errors import PauliError, counted, log
from pauli_cli.runtime.option_names import option


class Term(NamedTuple):
    word: Word
    coefficient: complex
    place: str
    """Where it stands in the file, such as "line 3" or "term 3"."""

    def times(self, other: "Term") -> "Term | None":
        """Return the product of two terms, with their words joined.

        Returns None for a dense word times another word, which could mean a tensor product or a
        matrix product, and for far more factors than there can be qubits.
        """
        left, right = self.word, other.word
        phase = left.phase * right.phase
        if not left.letters:
            word = right._replace(phase=phase)
        elif not right.letters:
            word = left._replace(phase=phase)
        elif left.sites and right.sites and len(left.sites + right.sites) <= 2 * labels.MAX_QUBITS:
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
        index = labels.from_labels([term.word.letters.rjust(length, "I") for term in terms])
        return sum_terms(index, values, length)

    sides_shown = (term.word.qubit_zero for term in indexed if term.word.qubit_zero)
    side = request.qubit_zero or next(sides_shown, None)
    request = replace(request, qubit_zero=side, num_qubits=num_qubits or request.num_qubits)
    index = np.array([_index_by_site(term) for term in terms], np.uint64)
    sites = {site for term in indexed for site in term.word.sites or ()}
    result = sum_by_site(index, values, request, sites)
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


def _index_by_site(term: Term) -> int:
    """Return the number whose base-4 digit k is the term's letter on site k."""
    sites = term.word.sites or ()
    if len(set(sites)) < len(sites):
        raise PauliError(f"{term.place} names a qubit twice; multiply those factors out")
    labels.check_qubits(max(sites, default=0) + 1)
    factors = zip(term.word.letters, sites, strict=False)
    return sum(labels.LETTERS.index(letter) << (2 * site) for letter, site in factors)


def sum_by_site(
    index: np.ndarray, values: np.ndarray, request: Input, sites: Iterable[int] = ()
) -> LoadedTerms:
    """Return the sum of terms whose index has, as base-4 digit k, the letter on site k.

    `sites` are those that the words name, even if only with an I.
    """
    all_letters = labels.to_letters(np.bitwise_or.reduce(index, keepdims=True), labels.MAX_QUBITS)
    named = {*sites, *np.flatnonzero(all_letters).tolist()}
    first, num_qubits = _first_site_and_qubits(named, request)
    index = index >> (2 * first)
    wires = numbered_wires(num_qubits, first)
    if request.qubit_zero == "right":
        wires = wires[::-1]
    else:
        reversed_index = np.zeros_like(index)
        for site in range(num_qubits):
            reversed_index |= ((index >> (2 * site)) & 3) << (2 * (num_qubits - 1 - site))
        index = reversed_index
    return sum_terms(index, values, num_qubits, wires if named else None)


def _first_site_and_qubits(named: set[int], request: Input) -> tuple[int, int]:
    """Return the number from which the sites count, and the number of qubits."""
    first = 1 if request.count_from == 1 else 0
    if first == 1 and 0 in named:
        raise PauliError(
            f"it names site 0, so it does not count from 1; leave out {option('count_from')}"
        )
    is_unsettled = request.count_from is None and request.num_qubits is None
    if named and 0 not in named and is_unsettled:
        warn_of_idle_site(f"give {option('count_from', 1)}")
    highest = max(named, default=first) - first
    num_qubits = highest + 1 if request.num_qubits is None else request.num_qubits
    if highest >= num_qubits:
        raise PauliError(
            f"it declares {counted(num_qubits, 'qubit')} but names qubit {highest}; correct that "
            f"number, or give {option('count_from', 1)} if the sites are counted from 1"
        )
    labels.check_qubits(num_qubits)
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
