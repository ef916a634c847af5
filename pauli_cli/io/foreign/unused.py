"""Naming the numbers that stand beside an operator and were left out of it."""

import re

from pauli_cli.io.foreign.look_alikes import INTEGRALS_WAY_ON, TWO_BODY
from pauli_cli.runtime.errors import listing, log

BEARS_ON_OPERATOR = re.compile(
    r"scal(e|ing)|factor|times|multipl|divid|units? of|normali[sz]|offset|shift|identity"
    r"|const(?!r|it|ant( \w+)? (field|coupling))"
    r"|repuls|nuc|(?<![a-z])(core|ecore|add|added|plus|minus)(?![a-z])",
    re.IGNORECASE,
)


def announce_unused(names: list[str], integrals: list[str] | None = None) -> None:
    """It is a warning if a name suggests a part of the operator. Those names come first."""
    integrals = integrals or [name for name in names if TWO_BODY.search(name)]
    telling = integrals + [
        name for name in names if BEARS_ON_OPERATOR.search(name) or "coef" in name.lower()
    ]
    shown = listing([name[:60] for name in dict.fromkeys(telling + names)], most=8)
    way_on = f"; if it holds molecular integrals, {INTEGRALS_WAY_ON}" if integrals else ""
    if shown:
        (log.warning if telling else log.info)(f"left the numbers in {shown} unused{way_on}")
