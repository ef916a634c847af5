"""The arguments of --observe: files, or sums typed in place."""

import io
import os
import re
from pathlib import Path
from typing import Any

from pauli_cli.core.adapters import Operator
from pauli_cli.core.errors import PauliError, quoted
from pauli_cli.core.labels import qubits_for
from pauli_cli.core.matrices import Matrix
from pauli_cli.io.document import Input, Lineage
from pauli_cli.io.reader import read_whole

_NAMED = re.compile(r"\s*([^=/]+?)\s*=(.*)", re.DOTALL)


def read_observables(
    arguments: tuple[str, ...], request: Input, operator: Operator, lineage: Lineage
) -> dict[str, Any]:
    """Indexed words such as Z0 count the operator's qubits: for a block, those of the whole."""
    width = qubits_for(operator.dimension) if isinstance(operator, Matrix) else operator.num_qubits
    if "whole_dimension" in lineage.basis:
        width = qubits_for(int(lineage.basis["whole_dimension"]))
    observables = {}
    for argument in arguments:
        named = None if os.path.exists(argument) else _NAMED.fullmatch(argument)
        text = named[2] if named else argument
        is_file = os.path.exists(text)
        name = named[1] if named else Path(text).stem if is_file else text.strip()
        if name in observables:
            raise PauliError(
                f"two observables are called {quoted(name)}; name them as NAME=OPERATOR"
            )
        own = Input(text, qubit_zero=request.qubit_zero, num_qubits=width)
        observables[name] = read_whole(own) if is_file else _typed(own)
    return observables


def _typed(request: Input) -> Any:
    from pauli_cli.io.foreign.text.lines import Text
    from pauli_cli.io.foreign.text.sums import read_sum
    from pauli_cli.io.foreign.text.words import parse_word

    text = f"{request.name} * 1\n" if parse_word(request.name) else f"{request.name}\n"
    try:
        return read_sum(Text(io.BytesIO(os.fsencode(text))), request)
    except PauliError as error:
        raise PauliError(
            f"--observe {quoted(request.name)} is no file, and as a sum: {error}"
        ) from None
