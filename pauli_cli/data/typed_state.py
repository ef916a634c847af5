"""A basis state as the user types it. What that means, only the operator's `Space` can say.

The command checks its arguments here, so this module must load without NumPy.
"""

import re
from typing import TypeAlias

from pauli_cli.runtime.errors import PauliError, quoted, whole_number

TypedState: TypeAlias = int | str
"""A number; or text of zeros and ones, which is bits if it has a digit for each qubit."""

_ZEROS_AND_ONES = re.compile("[01]{2,}")


def typed_state(name: str, given: object) -> TypedState:
    """Check the value of the option `name`, which is a number, or text such as "0b0011"."""
    if not isinstance(given, str):
        return whole_number(name, given)
    text = given.strip()
    if _ZEROS_AND_ONES.fullmatch(text):
        return text
    try:
        return int(text, 2 if text.lower().startswith("0b") else 10)
    except ValueError:
        raise PauliError(f"{quoted(given)} is no state; give a number, or bits as 0b0011") from None
