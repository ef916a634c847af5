"""Says what a file's variables may be, where no single one of them is the operator."""

import math
import re

from pauli_cli.data.matrices import advice_on_shape
from pauli_cli.io.foreign.candidates import MATRIX_RANK, Candidate
from pauli_cli.io.foreign.diagnosis import ADVICE_ON_DIGITS, ADVICE_ON_INTEGRALS, TWO_BODY_NAME
from pauli_cli.io.foreign.names import measured_name, measured_values, says_hamiltonian
from pauli_cli.runtime.errors import PauliError

_NAME_OF_COEFFICIENTS = re.compile(
    r"coef|weight|amplitude|(?<![^/])(?:c|w|vals|values)$", re.IGNORECASE
)
_NAME_OF_LABELS = re.compile(r"pauli|(?:label|word|term|string|op|operator)s?$", re.IGNORECASE)


def check_not_terms_in_arrays(candidates: list[Candidate]) -> None:
    """Refuse a file that has no matrix, but an array of Pauli words beside their numbers."""
    labels = [
        each.name for each in candidates if each.is_text and _NAME_OF_LABELS.search(each.name)
    ]
    tables = [each for each in candidates if _is_table_of_coefficients(each, labels)]
    if any(each.rank >= MATRIX_RANK or each.stack for each in candidates if each not in tables):
        return
    vectors = tables + [
        each for each in candidates if each.shape and math.prod(each.shape) == max(each.shape) > 1
    ]
    if not labels or not vectors:
        return
    measured = [each for each in vectors if measured_name(each.name, is_sum=True)]
    others = [each.name for each in vectors if each not in measured]
    coefficients = [name for name in others if _NAME_OF_COEFFICIENTS.search(name)]
    if measured and not coefficients:
        raise measured_values(str(measured[0]))
    if coefficients or "pauli" in labels[0].lower():
        raise PauliError(
            f"{labels[0]} and {(coefficients or others)[0]} seem to hold the terms of a sum, which "
            "are not read from arrays; write them as text or JSON, such as a line 'XZ 0.5' for each"
        )


def _is_table_of_coefficients(array: Candidate, labels: list[str]) -> bool:
    """Return whether an array has several numbers for each label, such as [real, imag] pairs."""
    if not array.shape or len(array.shape) != 2 or not _NAME_OF_COEFFICIENTS.search(array.name):
        return False
    if any("pauli" in name.lower() for name in labels):
        return True
    # Mere `labels` beside `weights` or `values` may name the rows of a matrix.
    may_name_rows = all("label" in name.lower() for name in labels)
    return 2 in array.shape and ("coef" in array.name.lower() or not may_name_rows)


def advice_on_parts(rivals: list[Candidate]) -> str:
    """Return a clause for the end of an error, if the candidates may add up to one; or ""."""
    parents = {each.name.rpartition("/")[0] for each in rivals}
    are_sums = all(each.is_sum for each in rivals)
    if len(parents) == 1 and (are_sums or says_hamiltonian(*parents)):
        return "; if they are parts of one operator, pick none, and write their sum in the file"
    return ""


def two_body_integrals(candidates: list[Candidate]) -> list[str]:
    """Return the names of the arrays that have four equal axes, or a name such as `eri`."""
    names = []
    for each in candidates:
        has_four_equal_axes = each.shape and len(each.shape) == 4 and len(set(each.shape)) == 1
        if has_four_equal_axes or TWO_BODY_NAME.search(each.name):
            names.append(each.name)
    return names


def advice_on_arrays(candidates: list[Candidate]) -> str:
    """Return a clause for the end of an error, on what the arrays may be instead; or ""."""
    integrals = two_body_integrals(candidates)
    if integrals:
        return f"; if {integrals[0]} holds molecular integrals, {ADVICE_ON_INTEGRALS}"
    shapes = {each.name: each.shape for each in candidates if each.shape}
    counts_of_coefficients = {
        math.prod(shape) for name, shape in shapes.items() if _NAME_OF_COEFFICIENTS.search(name)
    }
    for name, shape in shapes.items():
        if len(shape) == 2 and min(shape) > 1 and counts_of_coefficients.intersection(shape):
            return f"; if {name} holds terms coded as digits 0 to 3, {ADVICE_ON_DIGITS}"
    for shape in shapes.values():
        if len(shape) <= 2 and math.prod(shape) > 1 and shape != (shape[0], shape[0]):
            return f"; {advice_on_shape(shape)}"
    return ""
