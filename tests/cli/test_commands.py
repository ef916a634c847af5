import json
import os
import pty
import re
import stat
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from oracles import (
    KINDS,
    assert_same_bits,
    matrix_of,
    pad,
    random_matrix,
    stored_coefficients,
    stored_matrix,
    traces,
)
from scipy import sparse

from pauli_cli import PauliError, decompose, diagonalize, vqe
from pauli_cli.transform import paper


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["a.npy", "a.mtx"])
@pytest.mark.parametrize("n", [1, 3, 11])
def test_every_stage_against_an_oracle(cli, name, kind, n):
    matrix = random_matrix(n, kind)
    np.save("a.npy", matrix)
    scipy.io.mmwrite("a.mtx", sparse.coo_array(matrix))
    assert "padded" in cli(f"inject {name} c.h5 --delta 2.5").err
    np.testing.assert_array_equal(
        stored_coefficients("c.h5"), paper.initial_coordinates(matrix, 2.5)
    )
    cli("transform c.h5 t.h5")
    padded = pad(matrix, max(1, (n - 1).bit_length()), 2.5)
    np.testing.assert_allclose(stored_coefficients("t.h5"), traces(padded), atol=1e-14)
    cli(f"transform {name} direct.h5 --delta 2.5")
    assert_same_bits(stored_coefficients("direct.h5"), stored_coefficients("t.h5"))
    cli("reconstruct t.h5 m.h5")
    np.testing.assert_allclose(stored_matrix("m.h5"), matrix, atol=1e-14)
    cli("reconstruct t.h5 m.h5 --keep-padding")
    np.testing.assert_allclose(stored_matrix("m.h5"), padded, atol=1e-14)


def test_inject_adds_up_repeated_entries(cli):
    sparse.save_npz("a.npz", sparse.coo_array(([1, 2, 5, -5], ([0, 0, 1, 1], [1, 1, 0, 0]))))
    cli("inject a.npz c.h5")
    assert stored_coefficients("c.h5").tolist() == [0, 3, 0, 0]


def test_real_pipes(shell):
    matrix = random_matrix(200)
    np.save("a.npy", matrix)
    shell("cat a.npy | pauli inject | pauli transform - - | pauli reconstruct > m.h5")
    np.testing.assert_allclose(stored_matrix("m.h5"), matrix, atol=1e-13)
    shown = shell("pauli transform <(gzip < a.npy) /dev/stdout | pauli show --json").out
    assert json.loads(shown)["dimension"] == 200
    shell("pauli export - - --to npy < m.h5 | cat > back.npy")
    np.testing.assert_array_equal(np.load("back.npy"), stored_matrix("m.h5"))
    assert sorted(os.listdir()) == ["a.npy", "back.npy", "m.h5"]


def test_energies_can_be_piped_on(shell):
    outcome = shell("echo 'X 2' | pauli diagonalize - - | pauli export --to csv")
    assert outcome.out.splitlines()[1].startswith("-2.0,0.0,exact")


def test_a_closed_pipe_ends_quietly(shell):
    np.save("a.npy", random_matrix(256))
    assert shell("pauli transform a.npy | head -c 4 | wc -c").err == ""
    assert shell("pauli transform a.npy | pauli export --to text | head -1").err == ""
    assert shell("pauli transform a.npy | pauli show --top 60000 | head -1").err == ""


def test_hdf5_is_never_written_to_a_terminal():
    ours, theirs = pty.openpty()
    done = subprocess.run(["pauli", "build-hamiltonian"], stdout=theirs, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"terminal" in done.stderr
    done = subprocess.run(["pauli", "show"], stdin=theirs, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"name a file" in done.stderr
    os.close(ours)
    os.close(theirs)


def test_a_dense_transform_loads_no_heavy_package(shell):
    np.save("a.npy", random_matrix(10))
    log = shell(f"{sys.executable} -X importtime -m pauli_cli transform a.npy t.h5").err
    loaded = {line.rsplit("|", 1)[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "h5py" in loaded
    assert not loaded & {"scipy", "qiskit", "matplotlib", "rich", "dask"}


def test_without_the_extension_it_runs_on_numpy_with_a_notice(cli, shell):
    np.save("a.npy", random_matrix(40))
    Path("bare.py").write_text(
        "import sys; sys.modules['pauli_cli.runtime._native'] = None\n"
        "from pauli_cli.cli.main import main; main()"
    )
    assert "kernel: numpy" in shell(f"{sys.executable} bare.py --version").out
    assert "NumPy" in shell(f"{sys.executable} bare.py transform a.npy slow.h5 --memory 64K").err
    cli("transform a.npy fast.h5")
    assert Path("slow.h5").read_bytes() == Path("fast.h5").read_bytes()


def test_show(cli):
    np.save("a.npy", matrix_of({"XZ": -3, "YI": 2j, "ZZ": 0.5}))
    cli("inject a.npy c.h5")
    cli("transform c.h5 t.h5")
    facts = cli.json("show t.h5 --top 2")
    assert (facts["num_terms"], facts["one_norm"], facts["num_qubits"]) == (3, 5.5, 2)
    assert facts["largest"] == [
        {"label": "XZ", "coefficient": -3},
        {"label": "YI", "coefficient": [0, 2]},
    ]
    assert [stage["stage"] for stage in facts["provenance"]] == ["read", "inject", "transform"]
    assert cli.json("show t.h5 --top 0")["one_norm"] == 5.5
    text = cli("show t.h5").out
    assert text.index("XZ") < text.index("YI") < text.index("ZZ") < text.index("file=a.npy")
    assert cli.json("show c.h5")["non_zeros"] == cli.json("show a.npy")["non_zeros"] == 8


def test_text_from_a_file_stays_text(cli):
    name = "[red]\x1b[2J$x$\n.npy"
    np.save(name, np.eye(2))
    cli(["transform", name, "t.h5"])
    assert "[red]\\x1b[2J$x$\\n.npy" in cli("show t.h5").out


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "t.h5"])
def test_a_cut_reports_what_it_dropped(cli, name):
    matrix = matrix_of({"XZ": -3, "YI": 0.25, "ZZ": 0.5})
    np.save("a.npy", matrix)
    sparse.save_npz("a.npz", sparse.csr_array(matrix))
    cli("transform a.npy t.h5")
    for cut in "--atol 0.5", "--rtol 0.2", "--max-terms 1":
        assert "dropped 2 terms with 1-norm 0.75" in cli(f"transform {name} cut.h5 {cut}").err
        facts = cli.json("show cut.h5")
        assert facts["largest"] == [{"label": "XZ", "coefficient": -3}]
        assert facts["provenance"][-1]["parameters"]["dropped"] == {
            "num_terms": 2,
            "one_norm": 0.75,
        }


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_a_block_follows_links_in_either_direction(cli, name):
    matrix = np.diag(np.arange(1.0, 8))
    matrix[5, 1] = matrix[5, 3] = matrix[6, 3] = matrix[0, 2] = 9
    np.save("a.npy", np.asfortranarray(matrix))
    sparse.save_npz("a.npz", sparse.csr_array(matrix))
    assert "2 other blocks" in cli(f"inject {name} c.h5 --block-of 3").err
    cli("transform c.h5 t.h5")
    cli("reconstruct t.h5 m.h5")
    assert cli.json("show m.h5")["block_states"] == [1, 3, 5, 6]
    np.testing.assert_allclose(stored_matrix("m.h5"), matrix[np.ix_([1, 3, 5, 6], [1, 3, 5, 6])])
    assert "other block" not in cli("inject m.h5 c.h5 --block-of 1").err
    cli("inject m.h5 c.h5 --block-of 1")
    assert cli.json("show c.h5")["block_states"] == [1, 3, 5, 6]


def test_the_vacuums_block(cli):
    cli("build-hamiltonian h.h5")
    cli("inject h.h5 c.h5 --block-of 0 --delta low")
    with h5py.File("c.h5") as file:
        assert (file.attrs["dimension"], file.attrs["num_qubits"]) == (6, 3)
        assert file["fock_states"][()].tolist() == [[0, 0], [0, 2], [0, 4], [2, 0], [2, 2], [4, 0]]
    assert cli.json("diagonalize c.h5")["energies"][0]["energy"] == pytest.approx(0.5545778175)


@pytest.fixture
def inputs(cli):
    np.save("a.npy", random_matrix(5, "symmetric"))
    np.save("wide.npy", np.ones((2, 3)))
    np.save("none.npy", np.ones((0, 0)))
    np.save("words.npy", np.array([["a"]]))
    np.save("objects.npy", np.array([[None]]))
    np.save("nan.npy", np.asfortranarray([[1, 2, 3], [4, 5, np.nan], [7, 8, 9]]))
    cli("inject a.npy c.h5")
    cli("transform a.npy t.h5")
    cli("diagonalize a.npy e.h5")
    Path("empty").touch()
    Path("noise").write_bytes(bytes(range(256)))
    os.symlink("a.npy", "link.npy")
    for name in "a.npy", "t.h5":
        Path(f"short-{name}").write_bytes(Path(name).read_bytes()[:-60])
    Path("newer.h5").write_bytes(Path("t.h5").read_bytes())
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("transform wide.npy out", "2x3, not square"),
        ("transform none.npy out", "empty"),
        ("transform empty out", "empty"),
        ("transform noise out", "known binary format"),
        ("transform words.npy out", "text where numbers belong"),
        ("transform objects.npy out", "where numbers belong"),
        ("transform nan.npy out", "row 1, column 2"),
        ("inject nan.npy out", "row 1, column 2"),
        ("diagonalize nan.npy out", "row 1, column 2"),
        ("export nan.npy out --to csv", "row 1, column 2"),
        ("show nan.npy", "row 1, column 2"),
        ("transform short-a.npy out", "cut off"),
        ("reconstruct short-t.h5 out", "cut off"),
        ("reconstruct newer.h5 out", "upgrade"),
        ("transform t.h5 out --delta 1", "pauli reconstruct"),
        ("reconstruct a.npy out", "pauli transform"),
        ("inject c.h5 out", "pauli transform"),
        ("vqe e.h5 out", "pauli show"),
        ("transform c.h5 out --delta 3", "injected already"),
        ("transform a.npy out --qubits 2", "at least 3 qubits"),
        ("transform a.npy out --block-of 5", "from 0 to 4"),
        ("transform a.npy a.npy", "same file"),
        ("transform a.npy link.npy", "same file"),
        ("transform missing.npy out", "No such file"),
        ("transform . out", "directory"),
        ("transform a.npy .", "directory"),
        ("transform a.npy missing/out", "cannot write"),
        ("transform a.npy terms.csv", "pauli export"),
        ("reconstruct t.h5 a.npy", "would hold HDF5"),
        ("diagonalize t.h5 e.JSON", "pauli export"),
        ("vqe t.h5 e.png", "pauli plot"),
        ("build-hamiltonian h.mat", "would hold HDF5"),
        ("inject a.npy c.h5.xz", "through xz"),
        ("export t.h5 t.csv.gz --to csv", "through gzip"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, inputs, line, words):
    Path("out").write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli.refuses(line, words)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("trasnform", "Did you mean 'transform'"),
        ("diag", "'diagonalize'"),
        ("decompose", "'transform'"),
        ("transform --memory lots", "512M"),
        ("transform --delta nan", "finite"),
        ("transform --atol inf", "finite"),
        ("transform --treads 2", "--threads"),
        ("vqe a - --json", "standard output"),
    ],
)
def test_bad_usage(cli, line, words):
    cli.refuses(line, words, status=2)


def test_a_replaced_file_keeps_its_permissions_and_its_links(cli):
    np.save("a.npy", np.eye(2))
    Path("real.h5").touch(0o600)
    os.symlink("real.h5", "link.h5")
    cli("transform a.npy link.h5")
    assert stat.S_IMODE(os.stat("real.h5").st_mode) == 0o600 and Path("link.h5").is_symlink()
    assert stored_coefficients("real.h5").tolist() == [1, 0, 0, 0]


def test_every_command_has_an_example_and_completes(cli, shell):
    completing = "_PAULI_COMPLETE=bash_complete COMP_WORDS='pauli ' COMP_CWORD=1 pauli"
    names = [line.split(",")[1] for line in shell(completing).out.split()]
    assert len(names) == 11
    for name in names:
        assert f"pauli {name}" in cli(f"{name} --help").out.split("Example")[1]
    assert "kernel: " in cli("--version").out


def test_a_count_may_be_written_with_an_exponent(cli):
    Path("a.txt").write_text("X 1\nZ 0.5\nI 0.25\n")
    (row,) = cli.json("vqe a.txt --total-shots 1e4 --seed 0")["energies"]
    assert 9000 < row["shots"] <= 10_000
    assert cli("export a.txt --to text --max-terms 2e0").out.split()[::2] == ["X", "Z"]
    for count in "1.5", "1e999", "nan", "many":
        cli.refuses(f"vqe a.txt --shots {count}", "whole number", status=2)


def test_the_library_takes_a_whole_number_as_a_float():
    matrix = random_matrix(64, "symmetric")
    assert decompose(matrix, max_terms=1e3, threads=2.0).num_terms == 1000
    assert len(diagonalize(matrix, 2.0).energies) == 2
    assert vqe({"X": 1}, shots=1e3, depth=0.0, seed=1e0).energies[0].shots == 1000
    for count in 2.5, "7", float("inf"):
        with pytest.raises(PauliError, match="whole number"):
            decompose(matrix, max_terms=count)


@pytest.mark.parametrize("letter, stored", [("X", "ry-cnot"), ("Y", "ry-rz-cnot")])
def test_the_report_calls_the_ansatz_what_the_flag_does(cli, letter, stored):
    Path("a.txt").write_text(f"{letter} 1\n")
    assert re.search(r"ansatz +layered\n", cli("vqe a.txt e.h5 --backend statevector").out)
    assert cli.json("show e.h5")["ansatz"] == stored


def test_transform_takes_terms_as_text_into_our_format(cli):
    Path("a.txt").write_text("ZZ 1\nXI 0.5\n")
    cli("transform a.txt t.h5")
    expected = traces(matrix_of({"ZZ": 1, "XI": 0.5}))
    np.testing.assert_array_equal(stored_coefficients("t.h5"), expected)


def test_a_missing_package_is_named(shell):
    Path("a.txt").write_text("X 1\n")
    Path("hidden").mkdir()
    Path("hidden/qiskit_aer.py").write_text("import no_such_package")
    outcome = shell("PYTHONPATH=hidden:$PYTHONPATH pauli vqe a.txt --backend aer", check=False)
    assert outcome.status == 1 and outcome.err.count("\n") == 1
    assert "No module named 'no_such_package'; install it" in outcome.err
