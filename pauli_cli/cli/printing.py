"""Printing results, as aligned text or as JSON."""

import json
import sys
from typing import Any

from pauli_cli.io.hdf5.writing import jsonable
from pauli_cli.report.text import as_text


def print_facts(facts: dict[str, Any], as_json: bool, aside: bool = False) -> None:
    """Print the facts on standard output.

    With `aside`, text goes to standard error, because standard output carries a file.
    """
    if as_json:
        print(json.dumps(facts, default=jsonable), flush=True)
        return
    if "provenance" not in facts:  # a solver has just given its warnings on standard error
        facts = facts | {"warnings": []}
    print(as_text(facts), file=sys.stderr if aside else sys.stdout, flush=True)
