"""Padding that keeps a matrix invertible."""

import numpy as np
import pytest
from scipy import sparse

from pauli_cli import PauliError, decompose, load, reconstruct
from tests.oracles import KINDS, dense, random_matrix


def condition(terms):
    return np.linalg.cond(dense(reconstruct(terms, keep_padding=True)))


def saddle_point(n, constraints):
    stiffness = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    coupling = np.eye(constraints, n)
    return np.block([[stiffness, coupling.T], [coupling, np.zeros((constraints, constraints))]])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"factors": (3, 5)}, {"placement": "gray", "qubits": 6}])
def test_rms_keeps_the_condition_number(kind, options):
    matrix = random_matrix(15, kind)
    terms = decompose(matrix, delta="rms", **options)
    assert terms.delta == pytest.approx(np.linalg.norm(matrix) / 15**0.5, rel=1e-14)
    assert condition(terms) == pytest.approx(np.linalg.cond(matrix))


def test_rms_does_not_depend_on_the_storage(cli):
    matrix = random_matrix(600, "complex") * np.logspace(0, -9, 600)
    listed = sparse.coo_array(matrix / 2)
    twice = [np.tile(each, 2) for each in (listed.data, listed.row, listed.col)]
    repeated = sparse.coo_array((twice[0], twice[1:]))
    sparse.save_npz("a.npz", repeated, compressed=False)
    cli("inject a.npz c.h5 --delta rms --memory 8M")
    forms = matrix, np.asfortranarray(matrix), repeated
    deltas = {decompose(each, delta="rms", max_terms=1).delta for each in forms}
    cli("transform c.h5 t.h5 --max-terms 1")
    assert deltas == {load("t.h5").delta}


@pytest.mark.parametrize("scale", [0, 1e-300, 1e300])
def test_rms_at_any_scale(scale):
    assert decompose(scale * np.diag([1, -1, 1]), delta="rms").delta == pytest.approx(scale, abs=0)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_rms_names_a_bad_entry(form):
    with pytest.raises(PauliError, match="row 1, column 1"):
        decompose(form(np.diag([1, np.nan, 1])), delta="rms")


def test_a_delta_of_zero_is_pointed_out_with_a_way_that_works(said):
    matrix = np.diag([1.0, 2, -3])
    assert condition(decompose(matrix)) == np.inf
    assert "makes it singular (delta='rms' does not)" in said.text
    said.clear()
    assert condition(decompose(matrix, delta="rms")) == pytest.approx(3)
    assert "singular" not in said.text


@pytest.mark.parametrize(("n", "constraints"), [(4, 2), (8, 3), (8, 4), (16, 8)])
def test_auto_trades_no_delta_for_zero(n, constraints):
    matrix = saddle_point(n, constraints)
    terms = decompose(matrix, placement="auto")
    assert terms.delta != 0 and condition(terms) < 1e3
