"""The manual's examples, run as a reader would run them."""

import doctest
import json
import re
from pathlib import Path

import pytest

from pauli_cli import PauliSum, load

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"(-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)")


def examples(page):
    """Each command, with the output that the page shows for it."""
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, output = re.fullmatch(r"(.*\n(?:> .*\n)*)((?s:.*))", entry).groups()
            yield command.replace("\n> ", "\n"), output


def words_and_numbers(text):
    parts = NUMBER.split(text)
    return "".join(parts[::2]).split(), [float(part) for part in parts[1::2]]


def energies_and_errors(text):
    """Return the energy and its standard error in each row of a VQE run's table, by backend."""
    rows = re.findall(r"^(\w+)[ a-z()]+(-?[\d.]+) +(\S+) +\d+ ", text, re.MULTILINE)
    return {backend: (float(energy), float(error)) for backend, energy, error in rows}


def assert_same_energies(printed, shown):
    """An exact energy must agree closely, and a sampled one within four standard errors."""
    ours, theirs = energies_and_errors(printed), energies_and_errors(shown)
    assert ours and ours.keys() == theirs.keys()
    for backend, (energy, error) in theirs.items():
        assert ours[backend][0] == pytest.approx(energy, abs=4 * error or 1e-6), backend
        assert ours[backend][1] == pytest.approx(error, rel=0.5), backend


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_commands_print_what_the_page_shows(shell, page):
    for command, shown in examples(page):
        _, out, err = shell(command)
        (words, numbers), expected = words_and_numbers(out + err), words_and_numbers(shown)
        if command.startswith("pauli vqe"):  # the circuit that is found varies with the machine
            assert_same_energies(out, shown)
        else:
            assert words == expected[0], command
            assert numbers == pytest.approx(expected[1], rel=1e-5, abs=1e-9), command


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```pycon" in page.read_text()], ids=lambda page: page.name
)
def test_the_examples_in_python(page):
    failed, attempted = doctest.testfile(str(page), False, encoding="utf-8")
    assert attempted and not failed


def test_the_readme_s_program(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    exec(code, {})
    assert "{'ZI': 2.0}\nSparsePauliOp" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


@pytest.mark.parametrize(("effect", "expected"), [("Is added", [3, 1]), ("Multiplies", [2, -2])])
def test_the_json_keys_do_what_the_page_says(effect, expected):
    (row,) = re.findall(rf"^\|(.*)\| {effect}", (ROOT / "docs/files.md").read_text(), re.MULTILINE)
    keys = re.findall(r"`(\w+)`", row)
    assert keys
    for key in keys:
        for operator in {"Z": 1}, [[1, 0], [0, -1]]:
            Path("a").write_text(json.dumps({"H": operator, f"{key.upper()} (eV)": 2}))
            found = load("a")
            matrix = found.to_matrix() if isinstance(found, PauliSum) else found
            assert matrix.diagonal().tolist() == expected, key
