"""The user's own parameters, which travel in the provenance as a stage named "tag"."""

import math
import re
from contextlib import suppress
from typing import Any, TypeAlias

Tag: TypeAlias = tuple[str, int | float | str]

STAGE = "tag"
COLUMNS = ("energy", "std_error", "backend", "level", "shots", "circuits", "mitigation")
"""Of a row of energies."""
RESERVED = (*COLUMNS, "panel", "curve")
"""The other columns of the tables in which a tag gets one."""


def parse_value(text: str) -> int | float | str:
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    with suppress(ValueError):
        if "_" not in text and math.isfinite(number := float(text)):
            return number
    return text


def tags_in(provenance: list[dict[str, Any]]) -> dict[str, Any]:
    """A later value replaces an earlier one."""
    return {
        name: value
        for stage in provenance
        if stage["stage"] == STAGE
        for name, value in stage["parameters"].items()
    }
