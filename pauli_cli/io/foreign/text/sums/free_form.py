"""Reads a Pauli sum that has no named columns: a formula, or a term on each line.

Titles are taken off first. What remains is read by `layouts` if it stands in columns, and by
`grammar` otherwise.
"""

import re
from dataclasses import replace
from itertools import islice

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.terms import LoadedTerms, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.names import measured_name, names_only_measured, says_hamiltonian
from pauli_cli.io.foreign.text.common import fast_path
from pauli_cli.io.foreign.text.common.fields import role_of
from pauli_cli.io.foreign.text.common.lexer import Kind, decimal_mark
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import parse_number
from pauli_cli.io.foreign.text.common.titles import (
    MAX_TITLES,
    declared_qubits,
    skip_title,
    stated_particles,
)
from pauli_cli.io.foreign.text.sums import layouts
from pauli_cli.io.foreign.text.sums.detection import has_term
from pauli_cli.io.foreign.text.sums.error_bars import (
    check_no_error_bars,
    check_no_split_coefficients,
)
from pauli_cli.io.foreign.text.sums.grammar import parse_sum
from pauli_cli.io.foreign.text.sums.openfermion import read_openfermion
from pauli_cli.io.foreign.text.sums.terms import add_up, with_particles, with_record
from pauli_cli.io.foreign.text.sums.tokens import (
    Tokens,
    find_delimiter,
    is_only,
    of_kind,
    summed_op_as_formula,
    tokenize_lines,
    with_factors_joined,
)
from pauli_cli.runtime.errors import PauliError, log, quoted

_PADDING_COMMENT = re.compile(
    r"^#\s*padded from dimension (\d{1,2000}) with delta (\S+)", re.MULTILINE
)
# "H =", "Hamiltonian (4 qubits):" and the like.
_NAME_OF_SUM = re.compile(r"[^:=*(]{0,200}(?:\([^()]{0,40}\))? *[:=]+")
# "-H =", "2H =" and "H/2 =", whose terms are not those of H.
_MULTIPLE_OF_NAME = re.compile(r"\s*(?:(?:-|[\d.]*\d)\s*H\w{0,4}|H\w{0,4}\s*/\s*[\d.]+)\s*=")
# Two letters in a row that neither a Pauli word nor an imaginary unit has.
_PROSE_IN_LOWER_CASE = re.compile("[a-hk-w]{2}")
_PROSE_IN_ANY_CASE = re.compile("[a-hk-w]{2}", re.IGNORECASE)


def padding_comment(dimension: int, delta: complex) -> str:
    """Return the first line of an exported sum that was padded, as `read_sum` reads it back."""
    return f"# padded from dimension {dimension} with delta {delta!r}\n"


def read_sum(text: Text, request: Input) -> LoadedTerms:
    """Return the sum that a text writes out, or raise an error at the line that is no term."""
    terms = _read_fast(text, request) or _read_general(text, request)
    text.announce_skipped()
    padding = _PADDING_COMMENT.search("".join(islice(text.raw_lines(), MAX_TITLES)))
    if padding and terms.num_qubits > WORD_QUBITS:
        log.warning(
            f"on more than {WORD_QUBITS} qubits, the padding that a comment notes is read as part "
            "of the operator; JSON and HDF5 keep the two apart"
        )
    elif padding:
        record = {"dimension": int(padding[1]), "delta": parse_number(padding[2])}
        terms = with_record(terms, record)
    return with_particles(terms, stated_particles(text))


def _read_fast(text: Text, request: Input) -> LoadedTerms | None:
    """Return the sum of regular lines, or None if the general path is needed."""
    if request.decimal == "comma":
        return None
    first = next((line for line in text.lines() if line.text != "QubitOperator:"), None)
    if first and "[" in first.text:
        terms = read_openfermion(text, first, request)
        if terms:
            return terms
    rows = fast_path.read_rows(text, first)
    if not rows or not rows.label_length or rows.values.shape[1] != 1:
        return None
    return sum_terms(rows.indices, rows.values[:, 0], rows.label_length)


def _read_general(text: Text, request: Input) -> LoadedTerms:
    """Read a comma as parting two terms, as in `2 X0, X1 3`; failing that, as joining factors."""
    lines = summed_op_as_formula(list(text.lines()))
    try:
        return _read_lines(lines, text, request)
    except PauliError:
        joined = [with_factors_joined(line) for line in lines]
        if joined == lines:
            raise
    text.skipped.clear()
    return _read_lines(joined, text, request)


def _read_lines(lines: list[Line], text: Text, request: Input) -> LoadedTerms:
    delimiter = find_delimiter(lines)
    body, titles = _split_off_titles(_without_measured(tokenize_lines(lines, delimiter), text))
    for title in titles:
        skip_title(text, "heading", title)
    numbers = (number for line in body for number in of_kind(line, Kind.NUMBER))
    mark = decimal_mark(numbers, delimiter, request.decimal)

    check_no_error_bars(body)
    check_no_split_coefficients(body)
    body = layouts.join_alternate_lines(body)
    terms = layouts.read_columns(body, mark, delimiter, bool(titles), text)
    if not terms:
        formula = [layouts.as_formula(line) for line in body]
        layouts.check_final_signs(formula)
        terms = parse_sum(formula, mark)

    is_from_qiskit = any("SparseObservable" in title.text for title in titles)
    if is_from_qiskit and not request.qubit_zero:
        request = replace(request, qubit_zero="right")
    return add_up(terms, request, declared_qubits(titles))


def _without_measured(lines: list[Tokens], text: Text) -> list[Tokens]:
    """Skip the terms under a name such as `expvals =`, if others stand under one such as `H =`."""
    names = [_name_at_start(line) for line in lines]
    if not any(says_hamiltonian(name) and not measured_name(name) for name in names if name):
        return lines
    kept: list[Tokens] = []
    measured: list[Tokens] = []
    section = kept
    for line, name in zip(lines, names, strict=True):
        if of_kind(line, Kind.TEXT):
            section = measured if names_only_measured(name, is_sum=True) else kept
        section.append(line)
    if not any(map(has_term, kept)):
        return lines
    for first, *_ in measured:
        text.skip("measured values", first.line)
        text.measured_lines.add(first.line.number)
        if role_of(first.text) == "constant":
            raise PauliError(
                f"line {first.line.number} may belong to the operator or to the measured values "
                "above it; move it up to the operator's terms, or remove it"
            )
    return kept


def _name_at_start(line: Tokens) -> str:
    """Return the name before a line's `=` or `:`, or ""."""
    named = _split_name(line) if line[0].kind is Kind.TEXT else None
    return named[0].text.strip() if named else ""


def _split_off_titles(lines: list[Tokens]) -> tuple[list[Tokens], list[Line]]:
    """Return the lines of terms, and the prose above and below them."""
    titles = []
    body: list[Tokens] = []
    for k, line in enumerate(lines):
        named = _split_name(line)
        if named:
            name, rest = named
            if re.search(r"\d", name.text):  # a plain "H =" is not worth a notice
                titles.append(name)
            if rest:
                body = [rest, *lines[k + 1 :]]
                break
        elif _is_title(line):
            titles.append(line[0].line)
        else:
            body = lines[k:]
            break
    while len(body) > 1 and _is_title(body[-1]):
        titles.append(body.pop()[0].line)
    return body, titles


def _split_name(line: Tokens) -> tuple[Line, Tokens] | None:
    """Return a name such as `H =` and the terms after it, or None if the line starts otherwise."""
    whole = line[0].line
    found = _NAME_OF_SUM.match(whole.text)
    if not found:
        return None
    name = [token for token in line if token.start < found.end()]
    if not of_kind(name, Kind.TEXT) or has_term(name):
        return None
    rest = line[len(name) :]
    if line[-1].text == ">":  # it closes Qiskit's "<SparseObservable with …: …>"
        rest = rest[:-1]
    is_prose = of_kind(rest, Kind.TEXT) and not has_term(rest)
    is_parameter = rest and is_only(Kind.NUMBER, rest)  # such as "J = 2"
    if is_prose or is_parameter:
        return None
    if _MULTIPLE_OF_NAME.fullmatch(found[0]):
        raise PauliError(
            f"line {whole.number} has a sign or a factor on its left side, {quoted(found[0])}; "
            "move it to the right, or remove it"
        )
    return whole.part(0, len(found[0].rstrip(":="))), rest


def _is_title(line: Tokens) -> bool:
    """Return whether a line is prose, and not a term with a typo in its word or coefficient."""
    prose = of_kind(line, Kind.TEXT)
    # Beside a number, capitals such as XAB are more likely a mistyped word.
    letters = _PROSE_IN_LOWER_CASE if of_kind(line, Kind.NUMBER) else _PROSE_IN_ANY_CASE
    if not any(letters.search(token.text) for token in prose):
        return False
    is_sentence = len(prose) > 1 and not has_term(line) and "[" not in line[0].line.text
    return is_sentence or not of_kind(line, Kind.WORD)
