"""The examples and the figures' rules, run as a user would."""

import re
import shutil
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_the_shell_example(shell, root):
    out = shell(f"bash '{root}/examples/bosons.sh'").out
    assert re.search(r"terms +88", out) and re.search(r"statevector +0\.55457", out)


def test_the_library_example(shell, root):
    out = shell(f"{sys.executable} '{root}/examples/library.py'").out
    assert "88 terms" in out and "exact 0.554578" in out


def test_the_poisson_example(shell, root):
    out = shell(f"{sys.executable} '{root}/examples/poisson.py'").out
    assert "11 qubits for 576 unknowns" in out and out.count(": 157 unitaries") == 5
    assert float(out.split()[-1]) < 1e-9


@pytest.mark.parametrize(
    "name, most", [("evolve", 1e-4), ("block_encode", 1e-12), ("transfer_matrix", 1e-14)]
)
def test_an_example_agrees_with_another_framework(shell, root, name, most):
    assert float(shell(f"{sys.executable} '{root}/examples/{name}.py'").out.split()[-1]) < most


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
