"""The fast paths for OpenFermion's text, which has a term such as `0.5 [X0 Z1] +` on each line.

The compiled parser reads up to 32 qubits. Wider sums are parsed here, with NumPy.
"""

import re

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common import fast_path
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.sums.terms import Factors, sum_by_site, sum_of_factors

# A coefficient as Python prints it. All of these are numbers to `common/numbers.py` as well.
_REAL = r"\d++(?:\.\d++)?(?:e[+-]?\d++)?"
_COEFFICIENT = rf"-?{_REAL}j?|\(-?{_REAL}[+-]{_REAL}j\)"
_FACTORS = r"(?:[XYZ]\d{1,9}+(?: [XYZ]\d{1,9}+)*+)?"
_TERM = re.compile(rf"^({_COEFFICIENT}) \[{_FACTORS}\](?: \+)?\r?$".encode(), re.MULTILINE)


def read_openfermion(text: Text, first: Line, request: Input) -> LoadedTerms | None:
    """Return the sum in the lines from `first` on, or None if the general path is needed."""
    if not text.ends_in(b"]"):  # a final plus means that the file was cut off
        return None
    if (request.num_qubits or 0) <= WORD_QUBITS:
        narrow = fast_path.read_narrow_openfermion(text, first)
        if narrow:
            return sum_by_site(*narrow, request)
    arrays = fast_path.parse_blocks(text, first, _parse_block)
    if not arrays:
        return None
    values, *factors = arrays
    return sum_of_factors(Factors(*factors), values, request)


def _parse_block(block: bytes) -> tuple[np.ndarray, ...] | None:
    """Return the coefficients of whole lines, and then the arrays of their `Factors`."""
    coefficients = _TERM.findall(block)
    if len(coefficients) != block.count(b"\n"):
        return None
    values = np.array([complex(each.decode()) for each in coefficients])

    # Now that every line is known to be a term, each X, Y or Z starts a factor.
    characters = np.frombuffer(block, np.uint8)
    starts = np.flatnonzero((characters >= ord("X")) & (characters <= ord("Z")))
    letters = characters[starts] - (ord("X") - 1)
    sites = _integers_at(characters, starts + 1)
    line_ends = np.flatnonzero(characters == ord("\n"))
    counts = np.diff(np.searchsorted(starts, line_ends), prepend=0)
    if not np.isfinite(values).all() or _repeats_a_site(counts, sites):
        return None
    return values, counts, sites, letters


def _integers_at(characters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the whole numbers that start at these places."""
    numbers = np.zeros(len(starts), np.int32)
    places = starts.copy()
    while True:
        digits = characters[places] - np.uint8(ord("0"))  # any other character gives more than 9
        goes_on = digits <= 9
        if not goes_on.any():
            return numbers
        numbers = np.where(goes_on, 10 * numbers + digits, numbers)
        places += goes_on


def _repeats_a_site(counts: np.ndarray, sites: np.ndarray) -> bool:
    words = np.repeat(np.arange(len(counts)), counts)
    keys = (words << 32) | sites
    keys.sort(kind="stable")  # which is quick, as OpenFermion writes the sites in order
    return bool((keys[1:] == keys[:-1]).any())
