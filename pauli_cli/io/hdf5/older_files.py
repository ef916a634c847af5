"""Facts that files of the versions up to 0.2.0 keep only in their provenance."""

import math
from contextlib import suppress
from typing import Any

from pauli_cli.io.document import Provenance
from pauli_cli.io.space_record import Record


def completed(record: Record, provenance: Provenance) -> Record:
    """Return the record, with its missing cuts, seed and placement taken from the provenance."""
    older: dict[str, Any] = {}
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        cuts = [each["dropped"] for each in _parameters(provenance, "cut")]
        if cuts:
            count = sum(int(cut["num_terms"]) for cut in cuts)
            older["dropped"] = [count, sum(float(cut["one_norm"]) for cut in cuts)]
    runs = _parameters(provenance, "vqe")
    if runs and type(runs[-1].get("seed")) is int:
        older["seed"] = runs[-1]["seed"]
    injections = _parameters(provenance, "inject")
    if injections and "positions" in record and "placement" not in record:
        older["placement"] = injections[-1].get("placement")
        with suppress(KeyError, TypeError):
            if math.prod(injections[-1]["factors"]) == len(record["positions"]):
                older["factors"] = injections[-1]["factors"]
    return older | dict(record)


def _parameters(provenance: Provenance, stage: str) -> list[dict[str, Any]]:
    return [each["parameters"] for each in provenance.stages if each["stage"] == stage]
