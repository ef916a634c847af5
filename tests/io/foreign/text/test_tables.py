from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from oracles import dense, random_matrix, stored_matrix
from scipy import sparse

from pauli_cli import PauliError, load

M = np.array([[1.5, -2, 0.001], [4, 5.25, 6], [7, 8, 900]])
CLEAN = "1.5,-2,0.001\n4,5.25,6\n7,8,900\n"


def read(text, encoding="utf-8"):
    Path("a").write_bytes(text.encode(encoding))
    return dense(load("a"))


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (CLEAN, ""),
        (CLEAN.replace(",", "\t"), ""),
        (CLEAN.replace(",", "   "), ""),
        (CLEAN.replace(",", " , "), ""),
        (CLEAN.replace(",", "\t\t"), ""),
        (CLEAN.replace(",", ";"), ""),
        (CLEAN.replace(",", ";").replace(".", ","), ""),
        (CLEAN.replace(",", "\t").replace(".", ","), ""),
        (CLEAN.replace(",", " ").replace(".", ","), ""),
        (CLEAN.replace("\n", "\r\n"), ""),
        (CLEAN.replace("\n", "\r").strip(), ""),
        (CLEAN.replace("\n", ",\n"), ""),
        (CLEAN.replace("-", "−").replace("0.001", "1.0D-3").replace("5.25", "21/4"), ""),
        ('"1,5","-2","0,001"\n"4","5,25","6"\n"7","8","900"\n', ""),
        ("sep=;\n" + CLEAN.replace(",", ";"), ""),
        ("A = [1.5 -2 0.001; 4 5.25 6\n 7 8 900];", ""),
        ("[[1.5, -2, 0.001],\n [4, 5.25,\n 6], [7, 8, 900]]", ""),
        (repr(M), ""),
        (str(M), ""),
        ("# made today\n% by me\n" + CLEAN.replace("6\n", "6 # middle\n"), "3 comments"),
        (",,\n" + CLEAN.replace("6\n", "6\n\n"), "2 empty rows"),
        ("Stiffness of run 3\n" + CLEAN, "title on line 1"),
        ("Stiffness of run 3\n" + CLEAN.replace(",", " "), "title on line 1"),
        ("2024 results,,\n\na,b,c\n" + CLEAN, "header on line 3"),
        ("3 3\n" + CLEAN.replace(",", " "), "size on line 1"),
        (CLEAN + "Exported by the lab\n", "text on line 4"),
        ("".join(f",{line}\n" for line in CLEAN.split()), ""),
        (pd.DataFrame(M).to_csv(), "header on line 1 (',0,1,2'), the index column"),
        (pd.DataFrame(M).to_csv(index=False), "header"),
        (pd.DataFrame(M).to_csv(header=False), "index column"),
        (pd.DataFrame(M).to_csv(index_label="state"), "index column"),
        (pd.DataFrame(M).to_csv(sep="\t"), "index column"),
        (pd.DataFrame(M).to_csv(sep=";", decimal=","), "index column"),
        (pd.DataFrame(M).to_string(), "index column"),
        (pd.DataFrame(M, list("abc"), list("abc")).to_csv(), "index column"),
        (pd.DataFrame(M, list("XYZ"), list("XYZ")).to_csv(), "index column"),
        (pd.DataFrame(M, list("ijk"), list("ijk")).to_csv(), "index column"),
        (pd.DataFrame(M, list("abc"), list("abc")).to_string(), "index column"),
        (pd.DataFrame(M, list("abc")).to_csv(), "index column"),
        (pd.DataFrame(M, *[["00", "01", "10"]] * 2).to_csv(), "index column"),
    ],
)
def test_every_spelling_gives_the_clean_files_matrix(cli, text, notice):
    np.testing.assert_array_equal(read(text), M)
    said = cli("show a").err
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(encoding):
    np.testing.assert_array_equal(read("Größe in µm\r\n" + CLEAN, encoding), M)
    np.testing.assert_array_equal(read(CLEAN, encoding), M)


@pytest.mark.parametrize(
    "text",
    [
        "1+2j,-1j\n3,0.5-0.25j",
        "1+2i -i\n3 0.5-0.25i",
        " (1+2j)  (-0-1j)\n (3+0j)  (5e-1-2.5e-1j)",
        "(1+2j),(0+-1j)\n3,(0.5+-0.25j)",
        "   1.0000 + 2.0000i   0.0000 - 1.0000i\n   3.0000 + 0.0000i   0.5000 - 0.2500i",
        "1+2i;-i\n3;0,5-0,25i",
        "1.0+2.0im\t0.0-1.0im\n3\t5.0D-1-2.5D-1*I",
        str(np.array([[1 + 2j, -1j], [3, 0.5 - 0.25j]])),
    ],
)
def test_complex_numbers(text):
    np.testing.assert_array_equal(read(text), [[1 + 2j, -1j], [3, 0.5 - 0.25j]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5", [[5]]),
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("1 -2i\n0 1", [[1, -2j], [0, 1]]),
        ("a,b\n0,1\n1,0", [[0, 1], [1, 0]]),
        ('"1,234.5",1\n"2,000",3', [[1234.5, 1], [2000, 3]]),
    ],
)
def test_small_tables_are_not_mistaken_for_labels(text, expected):
    np.testing.assert_array_equal(read(text), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2,3\n4,5\n7,8,9", "line 2 has 2 cells"),
        ("1 2\n4 5 6\n7 8 9", "line 1 has 2 cells"),
        ("1,2,3\n4,5,6,0\n7,8,9", "line 2 has 4 cells"),
        ("# c\n1,2,3\n4,,6\n7,8,9", r"line 3, column 3 \(cell 2\) is empty"),
        ("1\t2\t3\n\t5\t6\n7\t8\t9", "line 2, column 1 .* is empty"),
        ("1,2,3\n4,5,\n7,8,9", "line 2 has 2 cells"),
        ("1,x,3\n4,5,6\n7,8,9", "'x' at line 1, column 3"),
        ("x,2,3\n4,5,6\n7,8,9", "'x' at line 1, column 1"),
        ("1,2\n3,nan", "line 2, column 3 .* is NaN"),
        ("1,2\n3,1e999", "line 2, column 3 .* is infinite"),
        ("a,b\n0, 1.25, 1\n1,    1, q", "'q' at line 3, column 10"),
        ("H = 0.5 * [1 2; 3 q]", "'q' at line 1, column 19"),
        ("H = [[1, 2],\n     [3, x]]", "line 2, column 10"),
        ("H = 2 * [[1, 2], [x, 4]]", "line 1, column 19"),
        ("(1,1) 2\n  (2,2) -> x\n(3,3) 1", "'x' at line 2, column 12"),
        ("1,2\n3,(5)", "not a number"),
        ("1,2\n3,1_0", "not a number"),
        ("1,2\n3,50%", "not a number"),
        ("1.5;2\n3;4,5", "one decimal mark"),
        ("1,2,3\n4,5,6", "2x3, not square"),
        (",a,b\n0,1,2\n1,3,4\n2,5,6", "3x2, not square"),
        (",0,1\n0,1,2\n1,3,4\n2,5,6", "3x2, not square"),
        (",b,a\na,1,2\nb,3,4", "different orders"),
        ("#DIV/0!,2\n3,4", "line 1, column 1"),
        ("# nothing\n", "empty"),
        ("just words\n", "not a number"),
    ],
)
def test_a_fault_is_named(text, words):
    with pytest.raises(PauliError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("1,234\t2\n3\t4", "--decimal comma", [[1.234, 2], [3, 4]]),
        ("1,234\t2\n3\t4", "--decimal point", [[1234, 2], [3, 4]]),
        ("1.234;2\n3;4", "--decimal comma", [[1234, 2], [3, 4]]),
        (",10,20\n10,1,2\n20,3,4", "--header --index-column", [[1, 2], [3, 4]]),
        ("7,9\n1,2\n3,4", "--header", [[1, 2], [3, 4]]),
        ("7,1,2\n9,3,4", "--index-column", [[1, 2], [3, 4]]),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(cli, text, flags, expected):
    Path("a").write_text(text)
    cli.refuses("show a", flags.split()[0])
    cli(f"export a a.npy {flags}")
    np.testing.assert_array_equal(np.load("a.npy"), expected)


def test_load_takes_those_flags_as_keywords():
    Path("a").write_text("\t10\t20\n10\t1,234\t2\n20\t3\t4")
    table = load("a", header=True, index_column=True, decimal="comma")
    np.testing.assert_array_equal(table, [[1.234, 2], [3, 4]])
    with pytest.raises(PauliError, match="point, comma"):
        load("a", decimal=",")


def test_a_square_that_could_be_labelled_is_read_with_a_warning(cli):
    Path("a").write_text("0,1,2\n1,5,6\n2,7,8\n")
    assert "--index-column" in cli("show a").err
    assert cli.json("show a")["dimension"] == 3 and not cli("show a --no-index-column").err
    cli("transform a t.h5 --header --index-column")
    cli("reconstruct t.h5 m.h5")
    np.testing.assert_array_equal(stored_matrix("m.h5"), [[5, 6], [7, 8]])


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("field", ["real", "complex", "integer", "pattern"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_in_all_its_forms(form, field, symmetry):
    matrix = random_matrix(5, "complex" if field == "complex" else "real")
    matrix = {"integer": (9 * matrix).real.astype(int)}.get(field, matrix)
    mirror = {"general": 0, "symmetric": matrix.T, "skew-symmetric": -matrix.T}
    matrix = matrix + mirror.get(symmetry, matrix.conj().T)
    if field == "pattern":
        form, matrix = sparse.coo_array, np.tril(matrix > 0, -1) * 1.0
    scipy.io.mmwrite("a.mtx", form(matrix), field=field, symmetry=symmetry)
    np.testing.assert_array_equal(
        dense(load("a.mtx")), dense(scipy.io.mmread("a.mtx", spmatrix=False))
    )


BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"


@pytest.mark.parametrize(
    "body", ["2 2 2\n1 1 1.5D-3\n1 2 2", "% c\n\n2 2 3\r\n1\t1\t0,0015\r\n2 1 1\n2 1 1\n\n"]
)
def test_matrix_market_as_others_write_it(body):
    np.testing.assert_array_equal(read(BANNER.upper() + body, "utf-16"), [[0.0015, 2], [2, 0]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BANNER, "cut off"),
        ("? " + BANNER + "2 2 2\n1 1 1\n2 1 3", "line 1"),  # not a 3x3 table
        (BANNER + "2 2 2\n1 1 1", "cut off"),
        (BANNER + "2 2 2\n1 1 1\n2 1", "line 4"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1", "too long"),
        (BANNER + "2 2 1\n1 1 1 5", "line 3"),
        (BANNER + "2 2 1\n0 1 1", "line 3 lies outside"),
        (BANNER + "2 2 1\n1 1 abc", "line 3, column 5"),
        (BANNER + "2 2 1\n1 1 nan", "NaN"),
        (BANNER + "2 3 0", "not square"),
        (BANNER + "2 2 2\n1 2 1\n2 1 1", "count twice"),
        (
            "%%MatrixMarket vector coordinate real general\n2 1\n1 1",
            "names no Matrix Market matrix",
        ),
    ],
)
def test_bad_matrix_market(text, words):
    with pytest.raises(PauliError, match=words):
        read(text)


@pytest.mark.parametrize("header", ["A B C I", "F G H I", "I II III IV", "I J K X"])
def test_a_header_of_letters_is_no_scan_of_pauli_labels(header):
    matrix = np.arange(16.0).reshape(4, 4) / 2
    np.savetxt("a.txt", matrix, header=header, comments="")
    np.testing.assert_array_equal(load("a.txt"), matrix)


@pytest.mark.parametrize("header", ["R I X Z", "R E II ZZ", "R E theta ZZ"])
def test_a_scan_of_pauli_labels_is_no_matrix(header):
    np.savetxt("a.txt", np.arange(16.0).reshape(4, 4) / 2, header=header, comments="")
    with pytest.raises(PauliError, match="one sum a row"):
        load("a.txt")
