"""Measured values have the form of a sum or a matrix, and are never taken for the operator."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

from pauli_cli import PauliWarning, load

H = {"ZI": 0.4, "IZ": -0.25, "XX": 1.5}
MEASURED = {"ZI": -0.5, "IZ": 0.75, "XX": -0.125}
MATRIX, TABLE = [[1.0, 2], [2, -1]], [[0.5, 0.25], [0.125, 1]]
NAMES = [
    "expectation_values",
    "pauliExpectations",
    "ExpVals",
    "exp_vals_zne",
    "EVs",
    "expectation_values_of_hamiltonian",
    "hamiltonian_variances",
    "expectations_LiH",
    "shots",
    "shots_per_term",
    "shot allocation",
    "raw_counts",
    "measured",
    "measurement_results",
    "means",
    "Standard errors (Ha)",
    "std_dev",
]


def write(value, as_text=json.dumps):
    Path("a").write_text(as_text(value))


def records(terms, name, **others):
    return [{"pauli": label, name: value, **others} for label, value in terms.items()]


@pytest.mark.parametrize("as_text", [json.dumps, repr])
@pytest.mark.parametrize("name", NAMES)
def test_alone_they_are_refused_and_beside_the_operator_passed_over(cli, name, as_text):
    write({"run": {name: MEASURED}}, as_text)
    cli.refuses("show a", name, "measured values", "--dataset")
    assert dict(load("a", dataset=f"run/{name}")) == MEASURED
    for beside in {"hamiltonian": H}, {"problem": {"qubit_op": H}}, {"model": {"terms": H}}:
        write({name: MEASURED, **beside}, as_text)
        assert dict(load("a")) == H


@pytest.mark.parametrize(
    "value",
    [
        {"expectation_values": {"H2": MEASURED}},
        {"expectation_values": {"noisy": MEASURED, "ideal": MEASURED}},
        {"expectation_values": list(MEASURED.items())},
        {"measurements": records(MEASURED, "value")},
        records(MEASURED, "expectation"),
        records(MEASURED, "expval_real", expval_imag=0),
        {"paulis": list(MEASURED), "expectation_values": list(MEASURED.values())},
        {label: {"mean": value, "std": 0.1} for label, value in MEASURED.items()},
        {"ZZ": {"00": 480, "11": 520}, "XX": {"01": 1000}},
        {"run_1000_shots": MEASURED},
        {"shots": {"terms": MEASURED}},
        {"counts": {"00": 480, "11": 520}},
        {"expectation_values": MEASURED, "confusion": TABLE},
        {"expectation_values": MEASURED, "run": {"ideal": MEASURED}},
    ],
)
def test_other_layouts(cli, value):
    write(value)
    cli.refuses("show a", "measured values")


@pytest.mark.parametrize(
    "value",
    [
        {"measurement": {"hamiltonian": H}},
        {"measurements": records(H, "coeff", shots=100, expectation=0.5)},
        {"paulis": list(H), "coeffs": list(H.values()), "variances": [1, 2, 3]},
        {"shots_study": {"terms": H}},
        {"mean_field": H},
        {"run_1000_shots": {"terms": H}},
        {"expvals": MEASURED, "model": {"observable": H}},
        {"expvals": MEASURED, "observable": MEASURED, "model": {"hamiltonian": H}},
        {"values": H, "error": 1e-8},
        {"terms": records(H, "value"), "shots": 1000},
        {"terms": H, "type": "Hamiltonian", "output": "expectation_values.json"},
        {"hamiltonian": H, "type": "expectation_values"},
        {"sigma_z": H},
        {"expected_H": H},
        {"terms": records(MEASURED, "mean"), "problem": {"hamiltonian": H}},
        {"measured_operator": H},
        {"LiH": H, "shots": 1000, "run": {"counts": MEASURED}},
        {"terms": H, "tapered": {"hamiltonian": {"Z": 1}}},
        {"shots": MEASURED, "ideal": MEASURED, "problem": {"H": H}},
    ],
)
def test_what_only_sounds_measured_is_read(cli, value):
    write(value)
    assert dict(load("a")) == H
    assert "warning" not in cli("show a").err


@pytest.mark.parametrize(
    "value",
    [
        {"readings": MEASURED},
        {"results": records(MEASURED, "value")},
        {"paulis": list(MEASURED), "values": list(MEASURED.values())},
    ],
)
def test_a_deeper_hamiltonian_is_not_passed_over_for_an_unknown_name(cli, value):
    write(value | {"problem": {"hamiltonian": H}})
    cli.refuses("show a", "several candidates", "problem/hamiltonian")


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"results": MEASURED, "shots": 1000}),
        '[{"basis": "ZZ", "values": {"ZI": -0.5, "IZ": 0.75}, "shots": 9},'
        '{"basis": "XX", "values": {"XX": -0.125}, "shots": 9}]',
        "Hamiltonian expectation values\nZI -0.5\nIZ 0.75\nXX -0.125",
        json.dumps(records(MEASURED, "value", stderr=0.01)),
        pd.DataFrame(records(MEASURED, "value", shots=100)).to_csv(),
        '{"groups": [{"basis": "ZZ", "values": {"ZI": -0.5, "IZ": 0.75}, "shots": 9},'
        '{"basis": "XX", "values": {"XX": -0.125}, "shots": 9}]}',
        json.dumps({"groups": [[each] for each in records(MEASURED, "value", std=0.1)]}),
        json.dumps({"terms": records(MEASURED, "value", std=0.1)}),
        json.dumps({"paulis": [*MEASURED], "values": [*MEASURED.values()], "errors": [1, 2, 3]}),
        json.dumps({"values": MEASURED, "errors": [1, 2, 3]}),
        json.dumps({"terms": MEASURED, "type": "expectation_values"}),
        json.dumps({"terms": MEASURED, "meta": {"description": "Expectation values of run 2"}}),
        pd.DataFrame(records(MEASURED, "value", error=0.01)).to_csv(index=False),
        pd.DataFrame(records(MEASURED, "<P>")).to_csv(index=False),
        pd.DataFrame(records(MEASURED, "⟨ψ|P|ψ⟩")).to_csv(index=False, sep=" "),
        "# pauli expectation\nZI -0.5\nIZ 0.75\nXX -0.125",
        "Expectation values from the second run\nZI -0.5\nIZ 0.75\nXX -0.125",
    ],
)
def test_a_doubt_is_a_warning(text):
    Path("a").write_text(text)
    with pytest.warns(PauliWarning, match="measured values"):
        assert dict(load("a")) == MEASURED


@pytest.mark.parametrize("name", ["expectation_value", "Shots", "mean", "Exp. value"])
@pytest.mark.parametrize("others", [{}, {"std": 0.1}])
@pytest.mark.parametrize(
    "options", [{}, {"index": False, "sep": "\t"}, {"index": False, "quoting": 2}]
)
def test_a_table_with_such_a_heading(cli, name, others, options):
    pd.DataFrame(records(MEASURED, name, **others)).to_csv("a", **options)
    cli.refuses("show a", "line 1", "measured values", "coefficient")
    Path("a").write_text(Path("a").read_text().replace(name, "coefficient"))
    assert dict(load("a")) == MEASURED


@pytest.mark.parametrize(
    "text",
    [
        f"expectation_values = {MEASURED}",
        f"counts =\n{TABLE}",
        "Run 3\nExpectation values:\nZI -0.5\nIZ 0.75",
        "# H2 Hamiltonian\nterm,expectation\nZI,-0.5",
        "# name: counts\n# type: matrix\n# rows: 2\n# columns: 2\n1 2\n3 4",
        "expvals = -0.5 ZI + 0.75 IZ",
        "Hamiltonian:\nExpectation values:\nZI -0.5",
        "H = 1 ZI + 2 IZ\npauli,expectation,value_std\nZI,-0.5,0.1",
        "variances:\n  ZI: 0.5\n  IZ: 0.75",
    ],
)
def test_a_name_or_a_title_above_them(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "measured values")


@pytest.mark.parametrize(
    "title", ["Hamiltonian for the expectation values", "H2 in the mean field", "# shots: 1000"]
)
def test_a_title_that_only_mentions_measuring(cli, title):
    Path("a").write_text(f"{title}\nZI 0.4\nIZ -0.25\nXX 1.5")
    assert "warning" not in cli("show a").err


def test_another_sum_beside_them_is_offered(cli):
    write({"expvals": MEASURED, "model": {"ising": H}})
    assert "--dataset expvals" not in cli.refuses("show a", "measured", "--dataset model/ising")
    assert dict(load("a", dataset="model/ising")) == H


@pytest.mark.parametrize(
    "text",
    [
        "H = 0.4 ZI - 0.25 IZ + 1.5 XX\nexpvals = 0.9 ZI + 0.1 XX",
        "expvals = 0.9 ZI + 0.1 XX\nH = 0.4 ZI - 0.25 IZ + 1.5 XX",
        "H = 0.4 ZI - 0.25 IZ\n + 1.5 XX\nexpvals = 0.9 ZI\n + 0.1 XX",
        "Hamiltonian:\nZI 0.4\nIZ -0.25\nXX 1.5\nExpectation values:\nZI 0.9\nXX 0.1",
    ],
)
def test_they_are_skipped_beside_a_named_formula(cli, text):
    Path("a").write_text(text)
    assert dict(load("a")) == H
    assert "skipped the measured values" in cli("show a").err


@pytest.mark.parametrize("below", ["offset = 2", "H = 1 XX", "V = 1 XX"])
def test_no_other_line_is_skipped_with_them(cli, below):
    Path("a").write_text(f"H = 1 ZZ\nexpvals = 0.9 ZZ\n{below}")
    cli.refuses("show a", "line 3")


def save_hdf5(variables):
    with h5py.File("a", "w") as file:
        file.update(variables)


def save_npz(variables):
    with Path("a").open("wb") as file:
        np.savez(file, **variables)


def save_mat(variables):
    io.savemat("a", variables, appendmat=False)


@pytest.mark.parametrize("save", [write, save_hdf5, save_npz, save_mat])
def test_a_matrix_of_them(cli, save):
    save({"expectation_values": TABLE})
    cli.refuses("show a", "measured values", "--dataset expectation_values")
    save({"counts": TABLE, "H": MATRIX})
    assert load("a").tolist() == MATRIX
    save({"covariance": MATRIX})
    assert load("a").tolist() == MATRIX


def test_a_matrix_whose_type_says_so():
    write({"matrix": TABLE, "type": "counts"})
    with pytest.warns(PauliWarning, match="measured values"):
        assert load("a").tolist() == TABLE


def test_a_group_of_them_in_hdf5(cli):
    text = "-0.5 [Z0] +\n0.75 [Z1]"
    for group in {"expectations/run": text}, {"expectations/ZI": 0.5, "expectations/IZ": 0.25}:
        save_hdf5(group)
        cli.refuses("show a", "measured values")
        save_hdf5(group | {"problem/hamiltonian": MATRIX})
        assert load("a").tolist() == MATRIX


@pytest.mark.parametrize("save", [save_hdf5, save_npz, save_mat])
@pytest.mark.parametrize("others", [{}, {"n_qubits": [[2]]}])
def test_an_array_of_labels_beside_a_vector(cli, save, others):
    labels = {"paulis": np.array(list(H), "S"), **others}
    save(labels | {"expvals": [1.0, 2, 3]})
    cli.refuses("show a", "expvals", "measured values")
    for beside in {}, {"expvals": [1.0, 2, 3]}:
        save(labels | beside | {"coeffs": list(H.values())})
        assert "diags_array" not in cli.refuses("show a", "paulis", "coeffs", "text or JSON")
    save(labels | {"coeffs": list(H.values()), "H": MATRIX})
    assert load("a").tolist() == MATRIX
