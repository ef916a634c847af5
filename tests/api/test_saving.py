"""`save`, and what `load` gives back."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from pauli_cli import Energies, PauliError, PauliWarning, decompose, diagonalize, load, save, vqe
from tests.oracles import dense, random_matrix


@pytest.mark.parametrize("ending", ["h5", "json"])
@pytest.mark.parametrize("options", [{}, {"max_terms": 7}, {"placement": "gray"}])
def test_terms_come_back_whole(ending, options):
    terms = decompose(random_matrix(6), **options)
    save(terms, Path(f"t.{ending}"))
    back = load(f"t.{ending}")
    assert dict(back) == dict(terms)
    assert (back.dropped, back.delta) == (terms.dropped, terms.delta)
    assert back.positions.tolist() == terms.positions.tolist()
    assert ending == "json" or (back.index is None) == (terms.index is None)


@pytest.mark.parametrize("ending", ["txt", "csv", "of"])
def test_terms_are_written_as_the_command_writes_them(cli, ending):
    terms = decompose(random_matrix(4))
    save(terms, "t.h5")
    save(terms, f"ours.{ending}")
    cli(f"export t.h5 theirs.{ending}")
    assert Path(f"ours.{ending}").read_bytes() == Path(f"theirs.{ending}").read_bytes()


@pytest.mark.parametrize("ending", ["h5", "npy", "npz", "mtx", "csv"])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_a_matrix_comes_back(ending, form):
    matrix = random_matrix(5)
    save(form(matrix), f"a.{ending}")
    np.testing.assert_array_equal(dense(load(f"a.{ending}")), matrix)


@pytest.mark.parametrize("ending", ["h5", "json"])
def test_results_come_back(ending):
    matrix = random_matrix(4, "symmetric")
    exact = diagonalize(matrix, 2, states=True, observe={"z": {"ZI": 1}})
    varied = vqe(matrix, "aer", shots=100)
    for result in exact, varied:
        save(result, f"e.{ending}")
        back = load(f"e.{ending}")
        assert isinstance(back, Energies)
        assert (back.as_json(), back.seed) == (result.as_json(), result.seed)
    assert vqe(matrix, "aer", shots=100, seed=varied.seed).energies == varied.energies


def test_a_refusal_leaves_the_old_file():
    save(np.eye(2), "a.h5")
    with pytest.raises(PauliError, match="NaN"):
        save([[np.nan]], "a.h5")
    assert load("a.h5").tolist() == [[1, 0], [0, 1]]
    with pytest.raises(PauliError, match=r"end it in \.h5, \.txt"):
        save({"X": 1}, "t.npy")
    Path("e.json").write_text('{"energies": [{"energy": "low"}], "warnings": []}')
    with pytest.raises(PauliError, match="not whole"):
        load("e.json")


def test_a_result_prints_as_the_commands_table(cli):
    save({"XX": 1, "ZI": 0.5}, "t.h5")
    assert repr(diagonalize(load("t.h5"), 2)) + "\n" == cli("diagonalize t.h5 --levels 2").out


def test_a_users_text_stays_text_in_html():
    result = diagonalize({"Z": 1})
    result.warnings.append("<script>$x$")
    assert "<code>warning: &lt;script&gt;$x$</code>" in result._repr_html_()


@pytest.mark.parametrize("solve", [diagonalize, vqe])
def test_a_warning_is_raised_once_at_the_callers_line(solve):
    with pytest.warns(PauliWarning, match="Hermitian part") as caught:
        solve([[0, 1], [0, 0]], hermitian=True)
    assert [each.filename for each in caught if each.category is PauliWarning] == [__file__]


def test_notices_and_the_command_raise_no_warning(cli):
    np.save("a.npy", [[0, 1], [0, 0]])
    with warnings.catch_warnings(action="error", category=PauliWarning):
        decompose(np.eye(3))
        assert cli("diagonalize a.npy --hermitian").err.count("warning") == 1


@pytest.mark.parametrize("cut", [{}, {"atol": 1e-9}])
def test_show_gives_the_figures_without_the_identity(cli, cut):
    terms = decompose([[1003, 1], [1, 997]], **cut)
    save(terms, "t.h5")
    facts = cli.json("show t.h5")
    rest = facts["without_identity"]
    assert (facts["one_norm"], rest["one_norm"], rest["num_terms"]) == (1004, 4, 2)
    assert [row["num_terms"] for row in facts["terms_needed"]] == [1, 1, 2]
    assert [row["num_terms"] for row in rest["terms_needed"]] == [2, 2, 2]
    save({"I": 5}, "t.h5")
    assert cli.json("show t.h5")["without_identity"]["terms_needed"][0]["num_terms"] == 0


@pytest.mark.parametrize(
    "row", ['{"energy": NaN}', '{"energy": 1, "backend": "EXACT"}', '{"energy": 1, "level": 0.5}']
)
def test_an_edited_result_is_refused_in_one_line(cli, row):
    Path("e.json").write_text(f'{{"energies": [{{"energy": 0}}, {row}], "warnings": []}}')
    cli.refuses("show e.json", "not whole")
