"""The run that the tests send to the stand-in, and what it must give."""

from pathlib import Path

import numpy as np
import pytest
from ibm_stand_in import TOKEN
from qiskit import qpy

EXACT = -np.sqrt(5)
VQE = "vqe t.txt e.h5 --backend ibm --shots 4000"
LEDGER = Path("e.h5.jobs.json")
reads_released_ledgers = pytest.mark.skipif(
    qpy.QPY_VERSION < 18, reason="the releases up to 0.3.0 wrote their circuits in QPY 18"
)


def assert_good(result):
    row = result["energies"][-1]
    assert abs(row["energy"] - EXACT) < 5 * row["std_error"] < 0.3, row
    assert not LEDGER.exists()
    return row


def failure(cli, line, *words):
    outcome = cli.run(line)
    *notices, last = outcome.err.splitlines()
    assert outcome.status == 1 and TOKEN not in outcome.err
    assert all("job" in notice for notice in notices) and last.startswith("pauli: error:")
    assert all(word in last for word in words), last
