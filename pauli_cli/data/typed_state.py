"""A basis state as the user types it. What that means, only the operator's `Space` can say.

The command checks its arguments here, so this module must load without NumPy.
"""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from pauli_cli.runtime.errors import PauliError, quoted, whole_number

TypedState: TypeAlias = int | str | tuple[int, ...]
"""A number; or text of zeros and ones, which is bits after 0b or with a digit for each qubit; or a
level for each site."""

_ZEROS_AND_ONES = re.compile("0b[01]+|[01]{2,}")


def typed_state(name: str, given: Any) -> TypedState:
    """Check the value of the option `name`: a number, levels, or text as "0011" and "1,0,2"."""
    if not isinstance(given, str):
        if isinstance(given, Sequence) or getattr(given, "ndim", 0) == 1:
            return tuple(whole_number(name, level) for level in given)
        return whole_number(name, given)
    text = given.strip().lower()
    if _ZEROS_AND_ONES.fullmatch(text):
        return text
    try:
        if "," in text:
            return tuple(map(int, text.strip("()[]").removesuffix(",").split(",")))
        return int(text, 2 if text.startswith("0b") else 10)
    except ValueError:
        raise PauliError(
            f"{quoted(given)} is no state; give a number, bits as 0b0011, or levels as 1,0,2"
        ) from None
