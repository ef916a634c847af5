"""What the library calls its classes and its options."""

import inspect
import pickle

import numpy as np
import pytest

import pauli_cli
from pauli_cli import PauliError, decompose, diagonalize
from pauli_cli.runtime.option_names import naming_flags, option


def test_public_classes_name_the_package_as_their_module():
    values = [getattr(pauli_cli, name) for name in pauli_cli.__all__]
    assert {each.__module__ for each in values if inspect.isclass(each)} == {"pauli_cli"}


def test_sums_and_results_can_go_to_another_process():
    terms = decompose(np.diag([1, 2, 3]), placement="gray", max_terms=3)
    result = diagonalize(terms)
    terms_back, result_back = pickle.loads(pickle.dumps((terms, result)))
    assert terms_back.isclose(terms) and terms_back.dropped == terms.dropped
    assert result_back == result and type(result_back) is pauli_cli.Energies


@pytest.mark.parametrize(
    "arguments, flag, keyword",
    [
        (["max_terms"], "--max-terms", "max_terms"),
        (["level", 0], "--level 0", "level=0"),
        (["delta", "low"], "--delta low", "delta='low'"),
        (["factors", (3, 3)], "--factors 3,3", "factors=(3, 3)"),
        (["hermitian", True], "--hermitian", "hermitian=True"),
        (["index_column", False], "--no-index-column", "index_column=False"),
    ],
)
def test_an_option_is_spelt_for_its_user(arguments, flag, keyword):
    with naming_flags():
        assert option(*arguments) == flag
    assert option(*arguments) == keyword


def test_one_refusal_in_the_command_and_in_the_library(cli):
    np.save("a.npy", np.eye(4))
    cli.refuses("diagonalize a.npy --block-of 9", "give --block-of from 0 to 3")
    with pytest.raises(PauliError, match="give block_of from 0 to 3"):
        diagonalize(np.eye(4), block_of=9)
