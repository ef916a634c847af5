"""Warns where the fields around an operator suggest measured numbers, or hold a sum as text."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from pauli_cli.io.foreign.names import (
    measured_name,
    mentions_measured,
    names_only_measured,
    says_hamiltonian,
    says_operator,
    says_operator_outright,
    says_remainder,
    warn_of_measured_values,
    words_of,
)
from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.nested.context import MAX_DEPTH, Context, Node, children
from pauli_cli.io.foreign.text.nested.items import SAMPLE_ITEMS
from pauli_cli.io.foreign.text.sums.detection import is_formula
from pauli_cli.runtime.errors import log, quoted

_NAME_OF_ANY_NUMBERS = re.compile(r"val(?:ue)?s?|results?|outputs?|data", re.IGNORECASE)
_NAME_OF_DESCRIPTION = re.compile(
    r"(?:data_?)?type|kind|quantity|contents?|description|title|name|comment|notes?", re.IGNORECASE
)


def warn_if_measured(node: Node, values_name: str, context: Context, unused: Iterable[str]) -> None:
    """Warn of a sum that is described as measured, or has mere values beside shots or errors.

    `values_name` is what the file calls the sum's numbers, if it names them apart from the sum.
    `unused` names the other numbers in the records of its terms.
    """
    if _is_settled(node):
        return
    name = values_name or node.name.rpartition("/")[2]
    sign = _NAME_OF_ANY_NUMBERS.fullmatch(name) and _sign_of_measuring(node, context, unused)
    if sign:
        warn_of_measured_values(f"{quoted(sign)} beside {quoted(name)}")
    else:
        warn_if_described_as_measured(node, context, is_sum=True)


def warn_if_described_as_measured(node: Node, context: Context, is_sum: bool) -> None:
    """Warn of a field such as `"type": "expectation_values"` around an operator."""
    if _is_settled(node):
        return
    for path, text in context.with_inner_fields():
        if isinstance(text, str) and _NAME_OF_DESCRIPTION.fullmatch(path.rpartition("/")[2]):
            start = text[:400]
            is_of_operator = says_hamiltonian(start) and not measured_name(start)
            is_measured = mentions_measured(start) or names_only_measured(start, is_sum)
            if is_measured and not is_of_operator:
                warn_of_measured_values(f"the {path} {quoted(text)}")
                return


def warn_of_sums_in_strings(context: Context) -> None:
    """Warn of each field such as `"hamiltonian": "2 YY + XY"` around an operator."""
    for field in context.fields:
        for path, text in _strings_in(*field):
            name = path.rpartition("/")[2]
            is_description = any(map(_NAME_OF_DESCRIPTION.fullmatch, words_of(name)[-1:]))
            may_be_part = (says_operator(path) or says_remainder(path)) and not is_description
            if may_be_part and is_formula(text):
                log.warning(
                    f"{quoted(path)} seems to hold a Pauli sum in a string, which was not read; "
                    'if it belongs to the operator, write it as {"XZ": 0.5, "YY": -1}'
                )
                break


def _strings_in(path: str, value: Any) -> Iterator[tuple[str, str]]:
    """Yield the strings in or below a field, with their paths. A list gives its first element."""
    first = value[0] if isinstance(value, list) and value else value
    if isinstance(first, str):
        yield path, first
    elif isinstance(value, Fields) and path.count("/") < MAX_DEPTH:
        for key, child in islice(children(value), SAMPLE_ITEMS):
            yield from _strings_in(f"{path}/{key}", child)


def _is_settled(node: Node) -> bool:
    return node.request.dataset is not None or says_operator_outright(node.name)


def _sign_of_measuring(node: Node, context: Context, unused: Iterable[str]) -> str | None:
    """Return the name of shots, errors or the like in or around a sum, or None."""
    names = [measured_name(name, is_sum=True) for name in unused]
    # Beside `terms`, shots are more likely a setting for a run that is yet to come.
    if not says_operator(node.name) or "groups" in words_of(node.name):
        for path, value in context.fields:
            # One number called `error` or `mean` may as well describe the operator.
            names.append(measured_name(path, is_sum=isinstance(value, list | Fields)))
    return next(filter(None, names), None)
