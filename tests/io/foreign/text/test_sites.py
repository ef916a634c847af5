"""Sites that are counted from 1 would add an idle qubit."""

import json
from pathlib import Path

import numpy as np
import pytest
from oracles import matrix_of

from pauli_cli import PauliWarning, diagonalize, load

LEVELS = np.linalg.eigvalsh(matrix_of({"ZZ": 1, "XI": 0.5, "IZ": 0.25}))[:2]
TEXTS = [
    "1 Z1 Z2\n0.5 X1\n0.25 Z2\n",
    "1.0 [Z1 Z2] +\n0.5 [X1] +\n0.25 [Z2]\n",
    json.dumps({"Z1 Z2": 1, "X1": 0.5, "Z2": 0.25}),
]


@pytest.mark.parametrize("text", TEXTS)
def test_the_warning_s_advice_gives_the_gap(cli, text):
    Path("h").write_text(text)
    assert "warning: no term acts on qubit 0" in (err := cli("diagonalize h").err)
    assert "--count-from 1" in err and "warning" not in cli("diagonalize h --count-from 0").err
    rows = cli.json("diagonalize h --count-from 1 --levels 2 --observe z=Z2")["energies"]
    assert [row["energy"] for row in rows] == pytest.approx(LEVELS)
    assert rows[0]["observables"]["z"] == pytest.approx(-1)
    assert load("h", count_from=1).num_qubits == 2


def test_site_0_is_not_counted_from_1(cli):
    Path("h").write_text("1 I0 Z1\n")
    assert "warning" not in cli("diagonalize h --observe Z1").err
    cli.refuses("diagonalize h --count-from 1", "names site 0")


def test_a_framework_s_sum_gets_the_same_warning():
    import cirq
    import pennylane as qml
    from openfermion import QubitOperator

    for operator in qml.Z(1) @ qml.Z(2), QubitOperator("Z1 Z2"), cirq.Z(cirq.LineQubit(1)):
        with pytest.warns(PauliWarning, match="subtract 1 from each"):
            diagonalize(operator)
