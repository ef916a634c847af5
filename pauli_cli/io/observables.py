"""Reading the arguments of --observe, each a file or a Pauli sum that is typed out."""

import io
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.origin import are_numbers
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input
from pauli_cli.io.reader import read_operator, without_reading_flags
from pauli_cli.runtime.errors import PauliError, quoted

_NAMED = re.compile(r"\s*([^=/]+?)\s*=(.*)", re.DOTALL)


def read_observables(
    arguments: tuple[str, ...], request: Input, operator: Operator
) -> dict[str, Any]:
    """Return the observables, by name. Words such as Z0 number the sites as the operator does."""
    wires = operator.space.origin.wires
    is_by_name = wires is not None and (request.qubit_zero is None or are_numbers(wires))
    if is_by_name:  # the sites keep their numbers, by which they are matched to the wires
        like_the_operator = Input(qubit_zero="left", count_from=0)
    else:
        count_from = request.count_from if isinstance(operator, Terms) else None
        like_the_operator = Input(
            qubit_zero=request.qubit_zero,
            count_from=1 if wires and "0" not in wires else count_from,
            num_qubits=operator.space.whole_qubits,
        )
    observables = {}
    for argument in arguments:
        named = None if os.path.exists(argument) else _NAMED.fullmatch(argument)
        text = named[2] if named else argument
        is_file = os.path.exists(text)
        default_name = Path(text).stem if is_file else text.strip()
        name = named[1] if named else default_name
        if name in observables:
            raise PauliError(
                f"two observables are called {quoted(name)}; name them as NAME=OPERATOR"
            )
        own = replace(like_the_operator, name=text)
        taken = ("qubit_zero", "count_from") if isinstance(operator, Terms) else ("qubit_zero",)
        with without_reading_flags("an observable", is_file, taken):
            observable = read_operator(own) if is_file else _typed(own)
        is_placed_by_the_flag = request.qubit_zero and not is_by_name
        if is_placed_by_the_flag and isinstance(observable, Terms):
            observable = _without_wires(observable)
        observables[name] = observable
    return observables


def _without_wires(terms: Terms) -> Terms:
    origin = terms.space.origin.without_wires()
    return replace(terms, space=replace(terms.space, origin=origin))


def _typed(request: Input) -> Any:
    """Return the Pauli sum whose text is `request.name`."""
    from pauli_cli.io.foreign.text.common.lines import Text
    from pauli_cli.io.foreign.text.sums.free_form import read_sum
    from pauli_cli.io.foreign.text.sums.words import parse_word

    text = f"{request.name} * 1\n" if parse_word(request.name) else f"{request.name}\n"
    try:
        return read_sum(Text(io.BytesIO(os.fsencode(text))), request)
    except PauliError as error:
        raise PauliError(
            f"--observe {quoted(request.name)} is no file, and as a sum: {error}"
        ) from None
