from pathlib import Path

import pytest

from pauli_cli import PauliError, load


def read(text, encoding="utf-8"):
    Path("a").write_bytes(text.encode(encoding))
    return dict(load("a").items())


@pytest.mark.parametrize(
    "text",
    [
        "XZ 0.5\nYI -2\n",
        "0.5 XZ\r\n-2 YI",
        "XZ,0.5\nYI,-2",
        "XZ\t0.25\n\n# again\n0.25\tXZ\nYI -2",
        "XZ;0,5\nYI;-2",
        "XZ 0,5\nYI -2",
        '"XZ","0,5"\n"YI","-2"',
        '"0.5","XZ"\n"-2","YI"',
        "XZ: 0.5\nYI: -2",
        "+ 0.5 * XZ\n- 2 * YI",
        "0.5*XZ +\n-2*YI",
        "('XZ', 0.5),\n('YI', -2)",
        "XZ (0.5+0j)\nYI -2 + 0i",
        "My Hamiltonian, run 3\nlabel,coefficient\nXZ,0.5\nYI,-2",
        "label,real,imag\nXZ,0.5,0\nYI,-2,0",
        "imag,real,label\n0,0.5,XZ\n0,-2,YI",
        '// a note\n{"XZ": 0.5, "YI": -2}',
        ",label,coeff\n0,XZ,0.5\n1,YI,-2",
        ",coeff,label\n0,0.5,XZ\n1,-2,YI",
        '{"XZ": 0.25, "YI": -2, "XZ": 0.25}',
        '{"hamiltonian": {"XZ": [0.5, 0], "YI": [-2, 0]}, "data": {"spin": {"ZZ": [1, 0]}}}',
        '[["XZ", 0.5], [-2, "YI"]]',
        '[["XZ", 0.5, 0], ["YI", "-2+0j"]]',
        '{"terms": [{"label": "XZ", "coeff": {"real":0.5, "imag":0}}, {"pauli": "YI", "re": -2}]}',
        '{"paulis": ["XZ", "YI"], "coeffs": [0.5, -2]}',
        "(0.5+0j) [X0 Z1] +\n(-2+0j) [Y0]",
        "QubitOperator:\n0.5 [Z1 X0] - 2 [Y0] + 0.0 []",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_spelling(text, encoding):
    assert read(text, encoding) == {"XZ": 0.5, "YI": -2}


@pytest.mark.parametrize(
    "text", ["Y 1+2j", "1+2i Y", "Y 1.0 2.0", '{"Y": [1, 2]}', "(1+2j) [Y0]", "-(-1-2j) [Y0]"]
)
def test_complex_coefficients(text):
    assert read(text) == {"Y": 1 + 2j}


@pytest.mark.parametrize("command", ["transform t.txt out.h5", "export t.txt out.h5"])
def test_terms_are_summed_before_they_are_cut(cli, command):
    Path("t.txt").write_text("4e-9 X\n" * 500)
    cli(f"{command} --atol 1e-8")
    assert dict(load("out.h5").items()) == {"X": pytest.approx(2e-6)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("XZ 1\nX 2", "line 2 has 1 letters"),
        ("XZ 1\nXQ 2\nZZ 1", "line 2"),
        ("XQ 2\nXZ 1\nZZ 1", "line 1"),
        ("XZ one\nXZ 1\nZZ 1", "line 1, column 4"),
        ("H = 0.5 X0 X1 + 2 Q3", "'Q3' at line 1, column 19"),
        ("0.5 X0 + 0.25 * 1e999 Z1", "line 1, column 17 is infinite"),
        ("XZ\nXZ 1\nZZ 1", "line 1"),
        ("XZ 1\nZZ\nYY 1", "line 2"),
        ("XZ 1\nZZ nan", "line 2, column 4 is NaN"),
        ("XZ,0,5\nZZ,1,25\nYY,2,5", "more than one number"),
        ("label,one,other\nXZ,0.5,0.1", "more than one number"),
        ("XZ 2 -3i", "more than one number"),
        ("label,real,imag\nZZ,1,0\nXZ,,0.5", "line 3"),
        ("label,real,imag\nZZ,1,0\nXZ,0.5", "line 3 lacks"),
        ("X" * 4097 + " 1", "limit is 4,096"),
        ("X 1e308\nX 1e308", "infinite"),
        ('{"XZ": 1, "ZZ": ', "line 1, column 17"),
        ('{"XZ": 1, "Z": 1}', "differ in length"),
        ('{"XZ": true}', "lacks a label or a number"),
        ('{"XZ": NaN}', "NaN"),
        ('{"a": {"X": 1}, "b": {"Z": 1}}', "with dataset: a"),
        ('{"name": "x"}', "no Pauli sum"),
        ("0.5 [X0] +\n0.25 [Z", "cut off"),
        ("0.5 [X0] +\n", "cut off"),
        ("0.5 [X0] +\n1.0 [0^ 1]", "line 2.*fermion"),
        ("0.5 [X0 Y0]", "twice"),
        ("0.5 [X4096]", "limit is 4,096"),
        ("__import__('os') [X0] +\n1 [Z0]", "not a number"),
    ],
)
def test_a_fault_is_named(text, words):
    with pytest.raises(PauliError, match=words):
        read(text)


@pytest.mark.parametrize(
    "title",
    [
        "Ising chain in a constant field, run 3",
        "Two nuclear spins (seed = 12)",
        "Normalized chain of 2 sites, version 4",
        "Ising chain in a constant magnetic field of strength 0.5",
        "Constructed by hand from table 2 of the notes",
        "Scale model with a lattice constant, sample 12",
        "Large-scale chain at a temperature of 300 K",
        "Shifted oscillator (variant 2)",
        "Scaling study with 12 atoms, trial 3",
        "Graphene ribbon with a lattice constant of 2.46",
    ],
)
def test_a_title_whose_numbers_are_plainly_something_else(cli, title):
    Path("a.txt").write_text(f"{title}\nZZ 1\nXI 0.5\n")
    assert dict(load("a.txt").items()) == {"ZZ": 1, "XI": 0.5}
    assert title[:20] in cli("show a.txt").err


@pytest.mark.parametrize(
    "title",
    [
        "Run 3, plus a constant of 2",
        "All 2 terms are scaled by 4",
        "Shift each step 0.5",
        "Sample 12, scale 3",
        "Scaled, by 4",
        "Scale model, scale 10",
        "Scale the matrix 2.5",
        "Offset of the model 3",
        "Scale the matrix 3 times",
    ],
)
def test_a_title_with_a_number_that_may_bear_on_the_terms(cli, title):
    Path("a.txt").write_text(f"{title}\nZZ 1\nXI 0.5\n")
    cli.refuses("show a.txt", "may bear on them")


def test_the_comment_on_padding_counts_below_other_lines():
    Path("a").write_text("sep=,\n# padded from dimension 3 with delta 1.0\nII,1\nXI,0.5\n")
    assert load("a").dimension == 3


def test_a_summed_op_of_bare_words():
    Path("a").write_text("AbelianSummedOp([\n  ZZ,\n  XX\n])\n")
    assert dict(load("a")) == {"ZZ": 1, "XX": 1}


def test_pytkets_qubits(cli):
    factors = '[{"string": [[["q", [0]], "X"], [["q", [1]], "Z"]], "coefficient": [0.5, 1.0]}]'
    Path("a").write_text(factors)
    assert dict(load("a")) == {"XZ": 0.5 + 1j} and not cli("export a --to text").err
    Path("a").write_text(factors.replace('"q"', '"ancilla"', 1))
    cli.refuses("show a", "pytket", "register q")
