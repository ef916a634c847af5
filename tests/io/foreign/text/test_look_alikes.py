"""Texts that look like something they are not, in every encoding, line end and letter case."""

import re
from pathlib import Path

import numpy as np
import pytest
from oracles import assert_same_bits, dense

from pauli_cli import PauliError, PauliSum, decompose, load, save
from pauli_cli.io.foreign.text.common import lines


def read(text, **options):
    """The result, which no way of saving the text may change."""
    results = []
    for form, encoding in (text, "utf-8"), (text.replace("\n", "\r\n").upper(), "utf-16"):
        Path("a").write_bytes(form.encode(encoding))
        found = load("a", **options)
        results.append(dict(found) if isinstance(found, PauliSum) else dense(found).tolist())
    assert results[0] == results[1]
    return results[0]


def refusal(text):
    messages = []
    for form, encoding in (text, "utf-8"), (text.replace("\n", "\r"), "utf-16"):
        Path("a").write_bytes(form.encode(encoding))
        with pytest.raises(PauliError) as caught:
            load("a")
        messages.append(str(caught.value))
    assert messages[0] == messages[1]
    return messages[0]


@pytest.mark.parametrize(
    "text",
    [
        "label,coeff\nZI,2.5\n,-\nZZ,0.5\nIZ,0.75",
        "label;coeff\n;–\nZI;2,5\nZZ;0,5",
        "label coeff\n-\nZI 2.5\nZZ 0.5",
        "label\tcoeff\n\t-\nZI\t-2.5",
        '"label","coeff"\n"","-"\n"ZI",2.5',
        "2.5 ZI\n-\n0.5 ZZ",
        "2.5 ZI\n-\n-0.5 ZZ\n+1 IZ",
        "2.5,ZI,-\n0.5,ZZ,eV",
        "2.5,ZI,-\n0.5,ZZ",
        "2.5\tZI\t-\n0.5\tZZ",
        "2.5 ZI -\n0.5 ZZ\n0.75 IZ",
        "2.5 ZI -\n-0.5 ZZ",
        "2.5 [Z0]\n-\n0.5 [Z0 Z1]\n0.75 [Z1]",
        "coeff label\n-\n2.5 ZI + 0.5 ZZ",
        "terms:\n  - ZI: 2.5\n  - ZZ: 0.5",
        "- ZI 2.5\n- ZZ -0.5",
    ],
)
def test_a_dash_in_a_row_flips_no_term(text):
    assert "line" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "2.5 ZI -\n0.5 ZZ +\n0.75 IZ",
        "2.5 ZI\n-\n0.5 ZZ\n+\n0.75 IZ",
        "2.5 ZI -\n0.5 ZZ\n+ 0.75 IZ",
        "0.75 IZ + 2.5 ZI -\n0.5 ZZ",
        "H = -\n0.5 ZZ + 2.5 ZI + 0.75 IZ",
        "2.5 * ZI + 0.5 * -\nZZ + 0.75 IZ",
        "(\n2.5 ZI -\n0.5 ZZ +\n0.75 IZ\n)",
        "label coeff\n- -\nZI 2.5\nZZ -0.5\nIZ 0.75",
    ],
)
def test_a_sign_joins_the_lines_of_a_sum(text):
    assert read(text) == {"ZI": 2.5, "ZZ": -0.5, "IZ": 0.75}


@pytest.mark.parametrize(
    "text",
    [
        "-0.75 I\n0.5 X0, X1\n-0.25 Z0, Y1, Z2",
        "-0.75 + 0.5 X0,X1 - 0.25 Z0,Y1,Z2",
        "I -0.75\nX0, X1 0.5\nZ0, Y1, Z2 -0.25",
        "-0,75 I\n0,5 X0, X1\n-0,25 Z0, Y1, Z2",
        "-0.75,I\n0.5,X0,X1\n-0.25,Z0,Y1,Z2",
        "-0,75;I\n0,5;X0;X1\n-0,25;Z0;Y1;Z2",
        'term,coeff\nI,-0.75\n"X0, X1",0.5\n"Z0, Y1, Z2",-0.25',
        "-0.75 [] +\n0.5 [X0, X1] +\n-0.25 [Z0, Y1, Z2]",
        "-0.75 + 0.5 * (X(0), X(1)) - 0.25 * (Z_0, Y_1, Z_2)",
        "X0, X1\n0.5\nZ0, Y1, Z2\n-0.25\nI\n-0.75",
        '{"I": -0.75, "X0, X1": 0.5, "Z0,Y1,Z2": -0.25}',
    ],
)
def test_commas_between_the_factors(text):
    assert read(text) == {"III": -0.75, "XXI": 0.5, "ZYZ": -0.25}


def test_a_comma_between_two_whole_terms_still_parts_them():
    assert read("0.5 X0, X1 0.25") == {"XI": 0.5, "IX": 0.25}
    assert read("X1,X2\n1,2\n2,3") == [[1, 2], [2, 3]]
    assert "line 3" in refusal("X1,X2\n1,2\nX1,X2\n2,3")


def test_an_ellipsis_is_one_column():
    assert "line 1, column 17" in refusal('{"é…": 1, "XZ": q}')
    for text in "1 2 … 3\n4 5 … 6", "[[1, …, 3],\n [4, …, 6]]", "0.5 XZ + … + 2 ZZ":
        assert "left" in refusal(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" &FCI NORB=1,NELEC=2,\n &END\n0.75 1 1 1 1\n-2 1 1 0 0", "FCIDUMP.*fcidump_to_problem"),
        ("$fci norb=2 /\n" + "0.5 1 1 1 1\n" * 5, "FCIDUMP"),
        ("FermionOperator:\n-1.0 [0^ 1] +\n-1.0 [1^ 0]", "fermion.*jordan_wigner"),
        ("0.5 [] +\n(0.25+0j) [3^ 2^ 1 0]", "line 2 .*fermion"),
        ("-1.0 0^ 1\n-1.0 1^ 0", "fermion"),
        ('{"0^ 1": -1, "1^ 0": -1}', "fermion"),
        ("{((0, 1), (1, 0)): -1.0, ((1, 1), (0, 0)): -1.0}", "fermion"),
        ("Fermionic Operator\nnumber spin orbitals=2\n  1.0 * ( +_0 -_1 )", "JordanWignerMapper"),
        ("1.0 * a⁺(0) a(1)\n+ 1.0 * a⁺(1) a(0)", "fermion"),
        ("-1.5 c†_0 c_1 + 2 c†_1 c_0", "fermion"),
        (
            f'{{"two_body": {np.ones((2,) * 4).tolist()}, "nuclear": 0.7}}',
            "integrals.*jordan_wigner",
        ),
        ("[[-0.75, [0, 0, 0]], [0.5, [1, 1, 0]], [-0.25, [3, 0, 3]]]", "digits 0 to 3"),
        ('{"paulis": [[1, 1], [3, 0], [0, 2]], "coeffs": [0.5, -0.25, 1.5]}', "digits 0 to 3"),
        ('{"110": 0.5, "303": -0.25}', "digits 0 to 3"),
        ("0.5 1 1 0 0 2\n-0.25 3 0 3 0 0\n1.5 0 0 0 0 0", "digits 0 to 3"),
        ("0.5 1 1\n0.25 3 0\n0.1 0 3\n1.5 0 0", "digits 0 to 3"),
        ("1.0 a+(0) a(1)", "fermion"),
        ("1.0 c_0^dag c_1", "fermion"),
        ("NORB=2,NELEC=2\n0.5 1 1 1 1\n0.2 1 1 0 0", "integrals"),
        ("0.5 1 1 1 1\n0.2 4 4 1 1\n-1.2 1 1 0 0\n0.7 0 0 0 0", "integrals"),
        ("(0.5,1) (2,3)\n(2,3) q\n(1.5,1) (2,3)", "not a pair"),
        ("110,0.5\n303,-0.25\n022,1.5", "digits 0 to 3"),
        ("10 0.5\n20 0.25\n30 1.5", "not square"),
        ("1 2 3\n0 1 2", "not square"),
        ("# from a FermionOperator, 0^ 1\nXZ 1\nQQ 2", "'QQ'"),
    ],
)
def test_a_refusal_says_what_the_text_is(text, words):
    assert re.search(words, refusal(text))


def variable(name, kind, body, **said):
    fields = {"name": name, "type": kind, **said}
    return "".join(f"# {key}: {value}\n" for key, value in fields.items()) + f"{body}\n\n\n"


H = variable("H", "matrix", " 1 0.5\n 0.5 -2", rows=2, columns=2)
OCTAVE = "# Created by Octave 9.1.0, Mon Mar 04 2024\n"


def test_octaves_variables_stay_apart(cli):
    others = [
        variable("energy_shift", "scalar", "-4.5"),
        variable("row", "matrix", " 1 2", rows=1, columns=2),
        variable("note", "string", "# length: 3\n1 2", elements=1),
        variable("flag", "bool", "1"),
        variable(
            "c",
            "cell",
            variable("<cell-element>", "matrix", " 1 2\n 3 4", rows=2, columns=2),
            rows=1,
            columns=1,
        ),
    ]
    for text in (
        OCTAVE + H + "".join(others),
        "".join(others) + H.replace(" 0.5", ",0.5", 1).replace(" -", ",-"),
    ):
        assert read(text) == [[1, 0.5], [0.5, -2]]
    assert "warning: left the numbers in ENERGY_SHIFT, ROW, FLAG unused" in cli("show a").err
    halves = variable("a", "matrix", " 1 2", rows=1, columns=2) * 2
    assert "no square matrix" in refusal(OCTAVE + halves)
    assert "line 13, column 6" in refusal(OCTAVE + others[0] + "\n" + H.replace("-2", "q"))


def test_each_kind_of_octaves_variables():
    fields = variable("n", "scalar", "3") + H
    Path("a").write_text(
        OCTAVE
        + variable("s", "scalar struct", f" 1 1\n# length: 2\n{fields}", ndims=2)
        + variable("S", "sparse complex matrix", "2 1 (0,1)\n1 2 (0,-1)", nnz=2, rows=3, columns=3)
        + variable("K", "int32 matrix", " 2 2\n 1\n 2\n 3\n 4", ndims=2)
        + variable("P", "matrix", " 2 2 2\n" + "\n".join("12345678"), ndims=3)
        + variable("D", "diagonal matrix", "1\n2", rows=2, columns=2)
        + variable("Q", "permutation matrix", "2\n1", size=2, orient="c")
    )
    expected = {
        "s.H": [[1, 0.5], [0.5, -2]],
        "S": [[0, -1j, 0], [1j, 0, 0], [0, 0, 0]],
        "K": [[1, 3], [2, 4]],
        "P[1]": [[5, 7], [6, 8]],
        "D": [[1, 0], [0, 2]],
    }
    for name, matrix in expected.items():
        assert dense(load("a", dataset=name)).tolist() == matrix
    with pytest.raises(PauliError, match=r"several candidates.*s/H \(2x2\), S \(3x3\)"):
        load("a")
    with pytest.raises(PauliError, match=r"save full\(A\)"):
        load("a", dataset="Q")


def test_a_workspace_that_octave_itself_wrote(cli, root):
    path = root / "tests/data/octave/workspace.txt"
    assert load(path).tolist() == [[1, 0.5], [0.5, -2]]
    said = cli(f"show {path}").err
    assert "numbers in energy_shift, flag, k, r, s/a, z unused" in said
    assert "skipped" not in said  # the lines that describe a variable were read


def test_integrals_in_json_are_known_by_their_shape(cli):
    Path("a").write_text(str({"h1": np.eye(2).tolist(), "h2": np.ones((2,) * 4).tolist()}))
    assert re.search("warning: left the numbers in h2 .*jordan_wigner", cli("show a").err)


def test_a_terminals_colours_hide_no_padding():
    terms = decompose(np.diag([1.0, 2, 4]))
    save(terms, "a.txt")
    Path("b").write_text(
        "".join(f"\x1b[1;32m{line}\x1b[0m\n" for line in Path("a.txt").read_text().splitlines())
    )
    assert load("b").dimension == 3


def test_a_dimension_that_was_rewritten_as_a_float():
    save(decompose(np.diag([1.0, 2, 4])), "a.json")
    Path("b").write_text(Path("a.json").read_text().replace('"dimension": 3', '"dimension": 3.0'))
    assert "3.0" in Path("b").read_text() and load("b").dimension == 3


def test_a_line_has_a_limit(monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 100)
    monkeypatch.setattr(lines, "MAX_LINE_BYTES", 1000)
    assert read('{"XZ": 1' + " " * 450 + "}") == read("XZ 0.5\r" * 2 + "#\r" * 2000) == {"XZ": 1}
    assert "a line of more than 1000 B" in refusal("XZ 1\n" + "ab" * 700)


@pytest.mark.parametrize("title", ["", "QubitOperator:\n"])
@pytest.mark.parametrize("side", [None, "right"])
def test_openfermions_text_takes_a_fast_path_to_the_same_bits(monkeypatch, title, side):
    random = np.random.default_rng(0)
    labels = {"".join(random.choice(list("IXYZ"), 12)) for _ in range(50)} | {"I" * 12}
    values = [*random.normal(size=2 * len(labels)).view(complex)[3:], 2, -1e-7j, -0.5]
    terms = PauliSum.from_labels(zip(sorted(labels), values, strict=True))
    Path("a").write_text(f"{title}{terms.to_openfermion()}")
    with monkeypatch.context() as patch:
        patch.setattr("pauli_cli.io.foreign.text.sums.free_form.tokenize_lines", None)
        patch.setattr(lines, "BLOCK_BYTES", 100)
        fast = load("a", qubit_zero=side)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    slow = load("a", qubit_zero=side)
    assert_same_bits(fast.coefficients, slow.coefficients)
    assert dict(fast) == {label[:: -1 if side else 1]: value for label, value in terms.items()}


@pytest.mark.parametrize("beside", ["", variable("n", "scalar", "3")])
@pytest.mark.parametrize(
    ("kind", "body", "said", "cause"),
    [
        ("sparse matrix", "1 1 2\n2 2 3", (3, 3, 3), "declares 3 non-zero values and has 2"),
        ("sparse matrix", "1 1 2\n2 2 3", (1, 3, 3), "declares 1 non-zero value and has 2"),
        ("sparse matrix", "", (2, 3, 3), "declares 2 non-zero values and has 0"),
        ("matrix", " 1 1 2\n 2 2 3", (None, 3, 3), "declares 3 rows and has 2"),
        ("matrix", " 1 2\n 3 4", (None, 3, 3), "declares 3 rows and has 2"),
        ("matrix", " 1 2\n 3 4\n 5 6", (None, 3, 3), "3x2"),
        ("matrix", " 1 1 2\n 2 2 3\n 1 2 5\n 2 1 5", (None, 4, 3), "4x3, not square"),
    ],
)
def test_what_octave_declares_is_checked(kind, body, said, cause, beside):
    fields = dict(zip(("nnz", "rows", "columns"), said, strict=True))
    header = {key: value for key, value in fields.items() if value is not None}
    Path("a").write_text(OCTAVE + beside + variable("H", kind, body, **header))
    with pytest.raises(PauliError, match=cause):
        load("a", dataset="H")


def test_octaves_sparse_matrix_of_zeros():
    text = OCTAVE + variable("Z", "sparse matrix", "", nnz=0, rows=2, columns=2)
    assert read(text) == [[0, 0], [0, 0]]


def test_octaves_dense_matrix_is_never_taken_for_a_list(cli):
    Path("a").write_text(variable("H", "matrix", " 1 1 2\n 2 2 3\n 1 2 5", rows=3, columns=3))
    assert not cli("show a").err


def test_a_value_that_was_lost(cli):
    assert "line 2 has 2 cells" in refusal("row,col,value\n0,0,\n0,1,0.5\n1,0,0.5\n1,1,2")
    assert "lacks the count" in refusal(variable("H", "sparse matrix", "1 1 2", nnz=1, rows=2))
    Path("a").write_text('{"constant": null, "terms": {"XZ": 1}}')
    assert "warning: 'constant' is null" in cli("show a").err
