"""A sum in a JSON string is not read, and is not passed over in silence."""

import json
from pathlib import Path

import pytest

from pauli_cli import PauliWarning, load

GROUPS = [{"ZZ": 1, "ZI": 0.3}, {"XX": 0.5}]


@pytest.mark.parametrize(
    "text", ["2 YY + 1 XY", "H = YY - XY", "2 [Y0 Y1] +\n1 [X0]", ["2 YY", "1 XY"], "2 YY + " * 99]
)
@pytest.mark.parametrize(
    ("name", "beside"),
    [
        ("hamiltonian", {"observable": {"ZI": 1}}),
        ("qubit_op", {"overlap": [[1, 0], [0, 1]]}),
        ("ungrouped", {"groups": GROUPS}),
        ("rest", {"group_0": GROUPS[0], "group_1": GROUPS[1]}),
    ],
)
def test_a_sum_in_a_string_gets_a_warning(name, beside, text):
    Path("a").write_text(json.dumps({name: text} | beside))
    with pytest.warns(PauliWarning, match=f"{name}.*Pauli sum"):
        load("a")


@pytest.mark.parametrize(
    "beside",
    [
        {"hamiltonian": "Ising chain with 2 ZZ bonds"},
        {"hamiltonian": "XXZ"},
        {"hamiltonian": "runs/XX-YY-2.json"},
        {"hamiltonian": {"description": "ZZ + 0.5 XI", "size": "4x4"}},
        {"hamiltonian_name": "XX+YY"},
        {"ansatz": "2 YY + 1 XY"},
    ],
)
def test_other_strings_get_none(cli, beside):
    Path("a").write_text(json.dumps({"terms": {"ZI": 1}} | beside))
    assert "warning" not in cli("show a").err
