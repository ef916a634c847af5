import re

import pytest

READING = [
    *("--dataset", "--header", "--index-column", "--decimal"),
    *("--entries", "--count-from", "--qubit-zero", "--transpose"),
]
READERS = ["inject", "transform", "reconstruct", "diagonalize", "vqe", "show", "export"]
HEADING = "\nOptions for reading IN:\n"


def flags_in(section):
    return re.findall(r"^  (--[a-z-]+)", section, re.MULTILINE)


@pytest.mark.parametrize("command", READERS)
def test_the_flags_for_reading_come_last_under_their_own_heading(cli, command):
    usual, reading = cli(f"{command} --help").out.split(HEADING)
    assert flags_in(reading) == READING
    assert "\nOptions:\n" in usual and "-h, --help" in usual
    assert flags_in(usual) and not set(flags_in(usual)) & set(READING)


def test_no_other_command_has_them(cli):
    listed = cli("--help").out.split("Commands:")[1]
    others = set(re.findall(r"^  ([a-z-]+)", listed, re.MULTILINE)) - set(READERS)
    assert "plot" in others
    for command in others:
        text = cli(f"{command} --help").out
        assert HEADING not in text and not set(flags_in(text)) & set(READING)
