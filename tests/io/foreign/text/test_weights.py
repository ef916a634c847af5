"""A weight or a sign beside the coefficients is never dropped without a warning."""

import json
from pathlib import Path

import pytest

from pauli_cli import PauliWarning, load

H = {"ZZ": 0.9, "XI": 0.1}
COLUMNS = {"paulis": list(H), "coeffs": list(H.values())}


@pytest.mark.parametrize(
    "text",
    [
        '{"paulis": ["ZZ", "XI"], "weights": [1, 0.5], "values": [0.9, 0.1]}',
        "pauli,weight,value\nZZ,1,0.9\nXI,0.5,0.1",
    ],
)
def test_weights_and_values_may_each_be_the_coefficients(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "weight", "value", "'coeff'")
    Path("a").write_text(text.replace("weight", "coeff"))
    assert dict(load("a")) == {"ZZ": 1, "XI": 0.5}


@pytest.mark.parametrize("name", ["weights", "signs", "term_weights"])
@pytest.mark.parametrize("terms", [COLUMNS, {"terms": H}])
def test_beside_plain_coefficients_they_get_a_warning(name, terms):
    Path("a").write_text(json.dumps(terms | {name: [1, -1]}))
    with pytest.warns(PauliWarning, match=name):
        assert dict(load("a")) == H


@pytest.mark.parametrize("name", ["value", "coeff"])
def test_a_weight_that_counts_the_letters_is_harmless(cli, name):
    Path("a").write_text(f"pauli,weight,{name}\nZZ,2,0.9\nXI,1,0.1")
    assert dict(load("a")) == H
    assert "warning" not in cli("show a").err


@pytest.mark.parametrize(
    ("group", "weight", "tags"),
    [("group_{}", "weight_{}", "01"), ("group{}", "group{}_sign", "12"), ("{}", "w_{}", list(H))],
)
def test_a_number_for_each_group_is_not_dropped(cli, group, weight, tags):
    groups = {group.format(tag): {word: 1} for tag, word in zip(tags, H, strict=True)}
    Path("a").write_text(json.dumps(groups | {weight.format(tag): -2 for tag in tags}))
    cli.refuses("show a", weight.format(tags[0]), "whole coefficients")
