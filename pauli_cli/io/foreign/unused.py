"""Naming the numbers that stand beside an operator and were left out of it."""

import re

from pauli_cli.core.errors import listing, log

BEARS_ON_OPERATOR = re.compile(
    r"scal(e|ing)|factor|times|multipl|divid|units? of|normali[sz]|offset|shift|identity"
    r"|const(?!r|it|ant( \w+)? (field|coupling))"
    r"|repuls|nuc|(?<![a-z])(core|ecore|add|added|plus|minus)(?![a-z])",
    re.IGNORECASE,
)


def announce_unused(names: list[str]) -> None:
    """It is a warning if a name suggests a part of the operator. Those names come first."""
    if names:
        telling = [name for name in names if BEARS_ON_OPERATOR.search(name)]
        shown = listing([name[:60] for name in dict.fromkeys(telling + names)], most=8)
        (log.warning if telling else log.info)(f"left the numbers in {shown} unused")
