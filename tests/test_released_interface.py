"""Whatever a release offered is still there. The interface may grow, and never shrinks."""

import json
from pathlib import Path

import pytest
from interface import describe

import pauli_cli

RELEASES = sorted((Path(__file__).parent / "data/interfaces").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_call_still_works(released, today):
    assert issubclass(pauli_cli.PauliError, ValueError)
    for name, old in released["functions"].items():
        new = today["functions"][name]
        for was, now in zip(old, new, strict=False):
            if was.get("default") == "<factory>":  # no caller can have spelt that out
                was["default"] = now["default"]
        by_position = [each for each in old if each["by_position"]]
        assert new[: len(by_position)] == by_position, name
        assert all(each in new for each in old), name
        assert all("default" in each for each in new if each not in old), name


def test_every_member_is_still_there(released, today):
    for name, members in released["members"].items():
        assert set(members) <= set(today["members"][name]), name


def test_every_command_line_still_works(released, today):
    for name, old in released["commands"].items():
        new = today["commands"][name]
        assert new["arguments"] == old["arguments"], name
        for flag, was in old["flags"].items():
            now = new["flags"][flag]
            assert set(was["choices"]) <= set(now["choices"]), (name, flag)
            assert now | {"choices": was["choices"]} == was, (name, flag)
        added = new["flags"].keys() - old["flags"].keys()
        assert not any(new["flags"][flag]["required"] for flag in added), name
