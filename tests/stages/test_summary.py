"""What `show` says of terms and results, and the list of noise models."""

import numpy as np
import pytest
from oracles import random_matrix
from qiskit_ibm_runtime.fake_provider import FakeSantiagoV2
from scipy import sparse

from pauli_cli import load


@pytest.mark.parametrize(
    "kind, n, cut",
    [
        ("symmetric", 2, ""),
        ("symmetric", 100, ""),
        ("hermitian", 1024, ""),
        ("hermitian", 30, "--rtol 0.1"),
    ],
)
def test_terms_needed_and_weights(cli, monkeypatch, kind, n, cut):
    np.save("a.npy", random_matrix(n, kind))
    cli(f"transform a.npy t.h5 {cut}")
    terms, facts = load("t.h5").to_qiskit(), cli.json("show t.h5")
    weights = (terms.paulis.x | terms.paulis.z).sum(axis=1)
    assert facts["terms_by_weight"] == np.bincount(weights, minlength=terms.num_qubits + 1).tolist()
    left_out = np.cumsum(np.sort(np.abs(terms.coeffs)))
    expected = [int((left_out > share * left_out[-1]).sum()) for share in (0.1, 0.01, 0.001)]
    assert [row["num_terms"] for row in facts["terms_needed"]] == expected
    monkeypatch.setattr("pauli_cli.report.facts.MOST_RANKED_TERMS", 0)
    for row, least in zip(cli.json("show t.h5")["terms_needed"], expected, strict=True):
        assert least <= row["num_terms"] <= 1.01 * least + 1


def test_an_operator_without_terms(cli):
    sparse.save_npz("a.npz", sparse.csr_array((4, 4)))
    cli("transform a.npz t.h5")
    assert [row["num_terms"] for row in cli.json("show t.h5")["terms_needed"]] == [0, 0, 0]
    cli.refuses("plot t.h5 -o t.png", "no terms")


def test_a_result_s_warnings_are_shown(cli):
    np.save("a.npy", np.diag([4, 5, 9]))
    cli("transform a.npy t.h5 --max-terms 1")
    assert "a cut" not in cli("vqe t.h5 e.h5 --backend statevector").out
    assert "warning: a cut has dropped" in cli("show e.h5").out


def test_the_noise_models_are_listed(cli):
    rows = {row["name"]: row for row in cli.json("backends")["noise_models"]}
    target = FakeSantiagoV2().target
    for key, gate in ("two_qubit", "cx"), ("one_qubit", "sx"), ("readout", "measure"):
        errors = [each.error for each in target[gate].values()]
        assert rows["fake_santiago"][f"{key}_error"] == pytest.approx(np.median(errors))
    assert rows["fake_kingston"]["qubits"] == 156 and "fake_armonk" in cli("backends").out
