"""A sum that is stored in groups is read whole, or refused as such; never in part."""

import json
import re
from pathlib import Path

import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_cli import load

Z, X = {"ZI": 0.4, "IZ": -0.25}, {"XX": 1.5}
H = Z | X


def write(value):
    Path("a").write_text(value if isinstance(value, str) else json.dumps(value))


def pairs(terms):
    return list(terms.items())


def columns(terms):
    return {"paulis": list(terms), "coeffs": list(terms.values())}


@pytest.mark.parametrize(
    "value",
    [
        {"ZZ": Z, "XX": X},
        {"hamiltonian": {"ZZ": pairs(Z), "XX": pairs(X)}},
        {"ZZ": {"terms": Z, "shots": 100}, "XX": {"terms": X, "expectation_values": {"XX": 1}}},
        {"ZZ": Z, "XX": X, "n_qubits": 2},
        {"groups": [Z, X]},
        {"measurement_groups": [pairs(Z), pairs(X)]},
        {"commutingGroups": {"first": columns(Z), "second": columns(X)}},
        {"group_0": Z, "group_1": X},
        {"z_basis": Z, "x_basis": X},
        {"basis_ZZ": Z, "basis_XX": X, "expectation_values": {"YY": 1}},
        {"hamiltonian": H, "groups": [list(Z), list(X)]},
        {"hamiltonian": H, "group": {"terms": {"YY": 1}}},
        [{"basis": "ZZ", "terms": Z}, {"basis": "XX", "terms": X}],
        [{"basis": "Z", **columns(Z)}, {"basis": "X", **columns(X)}],
        {"by_basis": {"z": Z, "x": X}},
        {"groups": [{"Z0": 0.4, "Z1": -0.25}, {"X0 X1": 1.5}]},
        f"{{'groups': {SparsePauliOp.from_list(pairs(H)).group_commuting()}}}",
        {"hamiltonian": H, "groups": [Z, {"YY": 1}]},
    ],
)
def test_groups_add_up(value):
    write(value)
    assert dict(load("a")) == H


def test_keys_beside_the_groups_count_once():
    write({"constant": 2, "groups": [Z, X]})
    assert dict(load("a")) == H | {"II": 2}
    write({"ZZ": Z, "XX": X, "offset": 2})
    assert dict(load("a")) == H | {"II": 2}


def test_one_group_can_be_picked():
    write({"groups": [Z, X]})
    assert dict(load("a", dataset="groups/0")) == Z


def test_other_numbers_in_a_group_are_named(cli):
    write([{"basis": "ZZ", "terms": Z, "shots": 5}, {"basis": "XX", "terms": X, "shots": 7}])
    assert "0/shots" in cli("show a").err


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"ZZ": Z, "ZX": {"ZI": 0.4, "IX": 1}}, "repeats"),
        ({"groups": [{"Z0": 1, "X1 X2": 1}, {"X2 X1": 1}]}, "repeats"),
        ({"ZZ": Z, "XX": {"ZZ": 1.5}}, "basis"),
        ([{"basis": "ZZ", "terms": Z}, {"basis": "XX", "terms": {"ZZ": 1.5}}], "basis"),
        ({"groups": [Z, {"ZZ": 1.5}]}, "basis"),
        (
            [{"basis": "ZZ", "weight": 2, "terms": Z}, {"basis": "XX", "weight": 1, "terms": X}],
            "weight",
        ),
        ({"groups": [{"terms": Z, "offset": 1}, {"terms": X}]}, "offset"),
        ({"ZZ": Z, "XX": X, "YY": 0.5}, "YY"),
        ({"groups": {"a": Z, "b": X, "c": {"YY": "q"}}}, "groups/c"),
        ({"labels": [["II", "IZ", "ZI", "ZZ"]] * 4, "coeffs": [[1, 2, 3, 4]] * 4}, "one list"),
        ({"groups": [Z, X, ["YY", 0.5]]}, "groups/2"),
        ({"paulis": [["ZI", "IZ"], ["XX"]], "coeffs": [[0.4, -0.25], [1.5]]}, "one list"),
    ],
)
def test_groups_that_may_not_simply_add_up(cli, value, cause):
    write(json.dumps(value, indent=1))
    cli.refuses("show a", "group", cause)


@pytest.mark.parametrize(
    "value", [[Z, X], [pairs(Z), pairs(X)], {"Z": Z, "X": X}, [columns(Z), columns(X)]]
)
def test_sums_that_nothing_marks_as_groups(cli, value):
    write(value)
    cli.refuses("show a", '{"groups": ', "--dataset")
    write({"groups": value})
    assert dict(load("a")) == H


def test_a_scan_is_no_sum_in_groups(cli):
    write([{"basis": "sto-3g", "terms": H}, {"basis": "6-31g", "terms": H}])
    assert "group" not in cli.refuses("show a", "several candidates")


@pytest.mark.parametrize(
    "text",
    [
        "Group 1\nZI 0.4\nIZ -0.25\nGroup 2\nXX 1.5",
        "basis ZZ:\n0.4 ZI\n-0.25 IZ\nbasis XX:\n1.5 XX",
        "ZZ:\n  ZI: 0.4\n  IZ: -0.25\nXX:\n  XX: 1.5",
        "Group 1: 0.4 ZI - 0.25 IZ\nGroup 2: 1.5 XX",
        "ZZ: 0.4 ZI - 0.25 IZ\nXX: 1.5 XX",
    ],
)
def test_groups_under_headings(cli, text):
    write(text)
    cli.refuses("show a", "groups", "remove their headings")
    write(re.sub(r"(?m)^(Group \d:?|(basis )?[XZ]+:)", "", text))
    assert dict(load("a")) == H


@pytest.mark.parametrize(
    ("value", "rest"),
    [
        ({"groups": [Z, X], "identity": {"II": 2}}, {"II": 2}),
        ({"groups": [dict([term]) for term in pairs(H)], "identity": {"II": 2}}, {"II": 2}),
        ({"groups": [H], "identity": {"II": 2}}, {"II": 2}),
        ({"ZZ": Z, "XX": X, "identity": {"II": 2}}, {"II": 2}),
        ({"groups": [Z, X], "ungrouped": {"YY": 2}}, {"YY": 2}),
        ({"H": {"remaining_terms": [["YY", 2]], "cliques": [Z, X]}}, {"YY": 2}),
    ],
)
def test_the_terms_in_no_group_are_added(value, rest):
    write(value)
    assert dict(load("a")) == H | rest


@pytest.mark.parametrize(
    "value",
    [
        {"groups": [Z, X], "field": {"YY": 2}},
        {"groups": [Z, X], "single_terms": {"YY": 2}},
        {"groups": [Z, X], "symmetry": {"ZI": 1}},
        {"model": {"groups": [Z, X]}, "field": {"YY": 2}},
        {"model": {"groups": [Z, X]}, "ungrouped": {"YY": 2}},
        {"model": {"groups": [Z, X]}, "extra": {"penalty": {"YY": 2}}},
        {"model": {"terms": H}, "identity": {"II": 2}},
    ],
)
def test_a_sum_that_may_be_a_part_does_not_win_by_its_depth(cli, value):
    write(value)
    cli.refuses("show a", "several candidates", "--dataset")


@pytest.mark.parametrize(
    "beside",
    [
        {"groups": [Z, X]},
        {"groups": [Z, {"YY": 1}], "ungrouped": {"XY": 1}, "LiH": None, "H": H},
        {"symmetries": [{"ZZ": 1, "XY": 1}, {"YY": 1}]},
        {"observables": {"ZZ": {"ZZ": 1}, "YY": {"YY": 1}}},
    ],
)
def test_a_whole_sum_beside_groups_is_read(beside):
    write({"LiH": H} | beside)
    assert dict(load("a")) == H


@pytest.mark.parametrize("name", ["weights", "signs", "group_weights", "coeffs", "scaleFactors"])
@pytest.mark.parametrize("groups", [[Z, X], [{"ZZ": 1}, {"XX": 0.5}], {"a": Z, "b": X}])
def test_weights_for_the_groups_are_not_dropped(cli, name, groups):
    write({"groups": groups, name: [2, -3]})
    cli.refuses("show a", name, "whole coefficients")
    write({"groups": [{"terms": Z, name: 2}, {"terms": X, name: -3}]})
    cli.refuses("show a", name, "whole coefficients")


@pytest.mark.parametrize(
    "value",
    [
        {"hamiltonian": {"diagonal": Z, "hopping": X}},
        {"diagonal": Z, "hopping": X},
        {"H": {"kinetic": [[0, 1], [1, 0]], "potential": [[1, 0], [0, 2]]}},
        {"groups": [Z, X], "field": {"YY": 2}},
    ],
)
def test_parts_of_one_operator_are_not_just_offered_to_pick_from(cli, value):
    write(value)
    cli.refuses("show a", "several candidates", "if they are parts of one operator")


@pytest.mark.parametrize(
    "beside",
    [
        {"penalty": {"ZI": 5, "IZ": 1, "XX": 3}},
        {"terms": {"ZI": 0.4, "YY": 2}},
        {"terms": Z | {"-XX": 1.5}},
        {"terms": H, "ungrouped": {"YY": 2}},
    ],
)
def test_a_sum_with_other_terms_does_not_replace_the_groups(cli, beside):
    write({"groups": [Z, X]} | beside)
    cli.refuses("show a", "several candidates", "--dataset")
    assert dict(load("a", dataset="groups")) == H | beside.get("ungrouped", {})
