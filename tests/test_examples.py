"""The examples and the figures' rules, run as a user would."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigsh, expm_multiply
from site_models import all_levels, kron_matrix, lowering, with_quanta

pytestmark = pytest.mark.slow


def test_the_shell_example(shell, root):
    out = shell(f"bash '{root}/examples/bosons.sh'").out
    assert re.search(r"terms +88", out) and re.search(r"statevector +0\.55457", out)


def test_the_library_example(shell, root):
    out = shell(f"{sys.executable} '{root}/examples/library.py'").out
    assert "88 terms" in out and "exact 0.554578" in out


def test_the_bose_hubbard_example(shell, root):
    sizes, b = [5] * 8, lowering(5)
    states = all_levels(sizes)[with_quanta(sizes, 8)]
    rows = np.ravel_multi_index(states.T, sizes)

    def sector(products):
        return kron_matrix(products, sizes)[rows][:, rows]

    hopping = sector([(1, {k: b.T, k + 1: b}) for k in range(7)])
    pairs = sparse.diags_array((states * (states - 1) / 2).sum(axis=1))
    values, vectors = eigsh(8 * pairs - hopping - hopping.T, 2, which="SA")
    ground, whole = vectors[:, 0], np.zeros(5**8)
    whole[rows] = ground
    weights = np.linalg.svd(whole.reshape(625, 625), compute_uv=False)[:100] ** 2
    last = expm_multiply(-1j * (pairs - hopping - hopping.T), ground)
    out = shell(f"{sys.executable} '{root}/examples/bose_hubbard.py'").out
    assert f"gap {values[1] - values[0]:.6f}" in out
    assert f" {ground @ sector([(1, {0: b.T, 7: b})]) @ ground:.4f}\n" in out
    assert f"entropy {-weights @ np.log(weights):.6f}" in out
    assert f"1.00: {np.vdot(last, pairs @ last).real / 8:.6f}" in out


def test_the_poisson_example(shell, root):
    out = shell(f"{sys.executable} '{root}/examples/poisson.py'").out
    assert "11 qubits for 576 unknowns" in out and out.count(": 157 unitaries") == 5
    assert float(out.split()[-1]) < 1e-9


@pytest.mark.parametrize(
    "name, most", [("evolve", 1e-4), ("block_encode", 1e-12), ("transfer_matrix", 1e-14)]
)
def test_an_example_agrees_with_another_framework(shell, root, name, most):
    assert float(shell(f"{sys.executable} '{root}/examples/{name}.py'").out.split()[-1]) < most


def test_the_trotter_bound_holds_and_is_close(shell, root):
    words = shell(f"{sys.executable} '{root}/examples/trotter_error.py'").out.split()
    bound, error = float(words[-5].rstrip(",")), float(words[-1])
    assert error < bound < 10 * error


@pytest.mark.parametrize("name", ["fig3", "placement"])
def test_a_picture_is_drawn(shell, root, name):
    shell(f"{sys.executable} '{root}/examples/{name}.py' picture.png")
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


def test_figure_4_is_built_once(shell, root):
    shutil.copy(root / "Makefile", ".")
    make = f"make VENV={sys.prefix} READY= LAMBDAS=100 DEVICE=aer"
    shell(f"env -u MAKEFLAGS {make} -j2 fig4")
    rows = Path("build/fig4.csv").read_text().splitlines()
    exact = [float(row.split(",")[-3]) for row in rows if "Exact diagonalization" in row]
    assert exact == pytest.approx([0.4486981319, 0.5545778175])
    assert shell(f"env -u MAKEFLAGS {make} --question fig4", check=False).status == 0
