"""Every number in a file is used, is plainly beside the operator, or stops the reading."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_same_bits, dense, matrix_of, random_matrix
from qiskit.quantum_info import SparsePauliOp
from spellings import MATRICES, MATRIX, REFUSED, SUM, SUMS

from pauli_cli import PauliError, PauliSum, load
from pauli_cli.io.foreign.text.common import lines


def read(text, **options):
    Path("a").write_text(text)
    found = load("a", **options)
    return dict(found.items()) if isinstance(found, PauliSum) else dense(found).tolist()


def said(cli, text, flags=""):
    Path("a").write_text(text)
    return cli(f"show a {flags}").err


@pytest.mark.parametrize("text", SUMS)
def test_every_spelling_of_a_sum(text):
    assert read(text) == read(text.replace("\n", "\r\n") + "\n") == SUM


@pytest.mark.parametrize("text", MATRICES)
def test_every_spelling_of_a_matrix(text):
    assert read(text) == MATRIX


@pytest.mark.parametrize("text", REFUSED)
def test_what_cannot_be_accounted_for_is_refused(cli, text):
    Path("a").write_text(text)
    assert ";" in cli.refuses("show a")


def test_what_the_frameworks_really_print():
    import pennylane

    random = np.random.default_rng(0)
    labels = {"".join(random.choice(list("IXYZ"), 4)) for _ in range(40)}
    terms = PauliSum.from_labels(
        {label: complex(*random.integers(1, 64, 2) / 8) for label in sorted(labels)}
    )
    qiskit, lane = terms.to_qiskit(), terms.to_pennylane()
    printed = [qiskit, qiskit.to_list(), qiskit.to_sparse_list(), lane, repr(lane), lane.pauli_rep]
    printed += [
        terms.to_cirq(),
        terms.to_openfermion(),
        terms.to_openfermion().terms,
        dict(terms.items()),
    ]
    for each in printed:
        assert read(str(each)) == dict(terms.items()), each
    matrix = random_matrix(4, "symmetric").round(3)
    np.testing.assert_allclose(matrix_of(read(str(pennylane.pauli_decompose(matrix)))), matrix)
    for each in str, repr:
        assert read(each(random_matrix(9).round(3))) == random_matrix(9).round(3).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(2,0) (1,-0.5)\n( 1.0, 5D-1 ) (-1,0)", [[2, 1 - 0.5j], [1 + 0.5j, -1]]),
        ("1\t-I\nI\t2", [[1, -1j], [1j, 2]]),
        ("{{1, 2 - 3*I}, {0.5 I, -I}}", [[1, 2 - 3j], [0.5j, -1j]]),
        (
            "# type: sparse complex matrix\n# rows: 2\n# columns: 2\n1 1 (0.5,2)",
            [[0.5 + 2j, 0], [0, 0]],
        ),
        ("row,col,re,im\n0,1,0,-1\n1,0,0,1", [[0, -1j], [1j, 0]]),
        ("x 1 2\ny 3 4", [[1, 2], [3, 4]]),
        ("-iXY 2\niZZ 1", {"XY": -2j, "ZZ": 1j}),
        ("XX + YY - ZZ", {"XX": 1, "YY": 1, "ZZ": -1}),
        ("Z0 - 2", {"I": -2, "Z": 1}),
        ("3 qubits\n2 Z0", {"ZII": 2}),
        ('[{"imag": 2, "label": "X", "coeff": 1}]', {"X": 1 + 2j}),
        ('{"n_qubits": 3, "terms": [{"pauli": "XZ", "qubits": [1, 0], "coeff": 1}]}', {"ZXI": 1}),
    ],
)
def test_other_operators(text, expected):
    assert read(text) == expected


def test_indexed_words_follow_their_source(cli):
    sparse_list = [("XZ", [0, 2], 0.5)]
    expected = dict(SparsePauliOp.from_sparse_list(sparse_list, 3).to_list())
    assert read(json.dumps(sparse_list)) == read("0.5 X0 Z2", qubit_zero="right") == expected
    assert read("0.5 X0 Z2") == read(json.dumps(sparse_list), qubit_zero="left") == {"XIZ": 0.5}
    assert "--qubit-zero right" in said(cli, "0.5 X0 Z2")
    assert not said(cli, "0.5 [X0 Z2]") and not said(cli, "0.5 X0 Z2", "--qubit-zero left")


def test_what_is_left_out_is_named(cli):
    assert "('Run 3, 2024-03-01')" in said(cli, "Run 3, 2024-03-01\nXZ 1")
    notice = said(
        cli, '{"terms": {"X": 1}, "r": 0.7, "scf": {"nuclear_repulsion": 0.5}, "by": "me"}'
    )
    assert "warning: left the numbers in scf/nuclear_repulsion, r unused" in notice
    assert "error unused" in said(cli, "label,value,error\nXZ,0.5,0.1")


def test_a_scan_offers_each_of_its_sums():
    text = '[{"r": 0.5, "terms": {"Z": 0.5}}, {"r": 1, "terms": {"Z": 1}}]'
    with pytest.raises(PauliError, match=r"with dataset: 0/terms.*1/terms"):
        read(text)
    assert read(text, dataset="1/terms") == {"Z": 1}
    with pytest.raises(PauliError, match="one sum a row"):
        read("R,ZI,ZZ\n0.5,1,2\n0.7,3,4\n0.9,5,6")


def test_a_table_that_could_be_a_list_of_entries(cli):
    text = "0 0 1.5\n0 1 -2\n1 0 -2"
    assert len(read(text)) == 3 and "--entries" in said(cli, text)
    assert read(text, entries=True) == [[1.5, -2], [-2, 0]]
    assert not said(cli, text, "--no-entries") and not said(cli, "4 1 0\n1 5 2\n0 2 9")
    assert read("1 1 2.5\n2 2 1", count_from=0) == np.diag([0, 2.5, 1]).tolist()
    assert "not mirrored" in said(cli, "i j value\n1 1 2\n1 2 3")
    with pytest.raises(PauliError, match="entries=True or entries=False"):
        read("0 1 0.5\n1 0 0.5")
    with pytest.raises(PauliError, match="left entries out"):
        read(str(np.eye(40)))


WRITERS = [
    lambda t: "".join(f"{c} {indexed(w)}\n" for w, c in t),
    lambda t: " + ".join(f"{c}*{indexed(w, '*')}" for w, c in t),
    lambda t: "1.25 * (" + " + ".join(f"{c} [{indexed(w)}]" for w, c in t) + ") + 0.375",
    lambda t: "constant 0.375\n" + "".join(f"{w}\t{c}\n" for w, c in t),
    lambda t: "".join(f"{w.lower()}\n({c}+0.5j)\n" for w, c in t),
    lambda t: "im,label,re\n" + "".join(f"0.5,{w},{c}\n" for w, c in t),
    lambda t: repr(dict(t)),
    lambda t: json.dumps({"constant": 0.375, "terms": dict(t)}),
    lambda t: json.dumps(
        {"factor": 1.25, "paulis": [w for w, _ in t], "coeffs": [c for _, c in t]}
    ),
    lambda t: json.dumps([{"op": w, "qubits": [0, 1, 2], "coeff": c, "imag": 0.5} for w, c in t]),
    lambda t: json.dumps([[w, [0, 1, 2], c] for w, c in t]),
    lambda t: "H =\n\n  1.5e+03 *\n\n" + "".join(f"{c} 0.5 {-c} 1.5\n" for _, c in t),
    lambda t: "1.25 * {" + ", ".join(f"{{{c}, 1.5*^-7, 0.5 + {c}*I, 2.5}}" for _, c in t) + "}",
    lambda t: "row col value\n" + "".join(f"{k} {3 - k} {c}\n" for k, (_, c) in enumerate(t)),
    lambda t: "".join(f"({c},0.5) (1,{c}) (2,3) (4,5)\n" for _, c in t),
]


def indexed(word, between=" "):
    return between.join(f"{letter}{site}" for site, letter in enumerate(word))


@settings(max_examples=600)
@given(
    st.sampled_from(WRITERS),
    st.dictionaries(
        st.text("XYZ", min_size=3, max_size=3),
        st.integers(1, 99).map(lambda k: k / 8),
        min_size=4,
        max_size=4,
    ),
    st.integers(0, 999),
    st.integers(1, 4),
)
def test_changing_any_number_changes_the_operator_or_stops_the_reading(write, terms, which, step):
    text = write(list(terms.items()))
    before, digits = read(text), [found.start() for found in re.finditer(r"\d", text)]
    place = digits[which % len(digits)]
    try:
        after = read(text[:place] + str((int(text[place]) + step) % 10) + text[place + 1 :])
    except PauliError:
        return
    assert after != before


@pytest.mark.parametrize(
    "rows",
    [
        lambda v: [f"{'IXYZ'[k % 4]}{'IXYZ'[k // 4]} {x.real!r}" for k, x in enumerate(v)],
        lambda v: [f"{'IXYZ'[k % 4]}{'IXYZ'[k // 4]},{x!r}" for k, x in enumerate(v)],
        lambda v: ["\t".join(f"{x.real:+.20e}" for x in v)] * 16,
        lambda v: [", ".join(map(repr, v))] * 16,
        lambda v: [f"{k} {15 - k} {x.real!r} {x.imag!r}" for k, x in enumerate(v)],
        lambda v: ["%%MatrixMarket matrix array real general", "4 4", *(repr(x.real) for x in v)],
    ],
)
def test_the_fast_path_gives_the_bits_of_the_slow_one(monkeypatch, rows):
    random = np.random.default_rng(0)
    values = (
        (random.normal(size=32) * 10.0 ** random.integers(-300, 300, 32)).view(complex).tolist()
    )
    values[:5] = 2.0**53 + 2, 5e-324, -1j, complex(-0.0, 1), 123456789012345.0
    Path("a").write_bytes(
        ("# a note\r\n" + "\r\n".join(rows([complex(x) for x in values]))).encode()
    )
    monkeypatch.setattr(lines, "BLOCK_BYTES", 100)
    with monkeypatch.context() as patch:
        for slow_path in (
            "sums.free_form.tokenize_lines",
            "tables.plain.likely_delimiters",
            "tables.matrix_market.decimal_mark",
        ):
            patch.setattr(f"pauli_cli.io.foreign.text.{slow_path}", None)
        fast = load("a")
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    slow = load("a")
    assert_same_bits(*(getattr(each, "coefficients", dense(each)) for each in (fast, slow)))
