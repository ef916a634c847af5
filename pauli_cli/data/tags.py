"""The user's own parameters, which travel in the provenance as a stage named "tag"."""

import math
import re
from contextlib import suppress
from typing import Any, TypeAlias

Tag: TypeAlias = tuple[str, int | float | str]

STAGE = "tag"
COLUMNS = ("energy", "std_error", "backend", "level", "shots", "circuits", "mitigation")
"""The columns of a table of energies."""
RESERVED = (*COLUMNS, "panel", "curve")
"""The other columns of the tables in which a tag gets one."""


def parse_value(text: str) -> int | float | str:
    """Return a tag's value as a whole or a finite number if it is one, and else as text."""
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    with suppress(ValueError):
        number = float(text)
        if "_" not in text and math.isfinite(number):
            return number
    return text


def tags_in(provenance: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the tags of all stages by name. A later value replaces an earlier one."""
    return {
        name: value
        for stage in provenance
        if stage["stage"] == STAGE
        for name, value in stage["parameters"].items()
    }
