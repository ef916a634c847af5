"""The table of export formats, and what follows from a row of it."""

from pathlib import Path

import numpy as np
import pytest

from pauli_cli import PauliError, diagonalize, save
from pauli_cli.io import formats
from pauli_cli.io.export import term_formats
from pauli_cli.io.formats import FORMATS, Format, Records

MAKE_INPUT = {
    "pauli": "transform a.npy in.h5",
    "matrix": "reconstruct a.txt in.h5",
    "energies": "vqe a.txt in.h5 --backend statevector --seed 1",
    "states": "diagonalize a.npy in.h5 --states",
}


@pytest.mark.parametrize("row", FORMATS, ids=lambda row: f"{row.kind}-{row.name}")
def test_each_row_is_written_by_its_name_and_by_its_ending(cli, row):
    np.save("a.npy", np.diag([1.0, 2, 4]))
    Path("a.txt").write_text("X 0.5\nZ 1\n")
    cli(MAKE_INPUT[row.kind])
    flag = "--states" if row.kind == "states" else ""
    cli(f"export in.h5 by_name --to {row.name} {flag}")
    cli(f"export in.h5 by_ending{row.ending} {flag}")
    written = Path("by_name").read_bytes()
    assert written and written == Path(f"by_ending{row.ending}").read_bytes()
    assert (b"\0" in written) == row.binary
    if row.kind in ("pauli", "matrix"):
        energies = [cli.json(f"diagonalize {name}")["energies"] for name in ("in.h5", "by_name")]
        assert energies[1][0]["energy"] == pytest.approx(energies[0][0]["energy"])


def test_a_name_has_one_ending_and_one_row_for_each_kind():
    assert len({(row.name, row.kind) for row in FORMATS}) == len(FORMATS)
    pairs = {(row.name, row.ending) for row in FORMATS}
    assert len(pairs) == len(dict(pairs)) == len({ending for _, ending in pairs})


def test_a_new_format_is_one_row_and_one_function(monkeypatch):
    row = Format("labels", ".lab", "pauli", "write_labels", records=Records.ALL)
    monkeypatch.setattr(formats, "FORMATS", (*FORMATS, row))
    with pytest.raises(AttributeError, match="write_labels"):
        save({"XZ": 1}, "a.lab")
    assert not Path("a.lab").exists()

    def write_labels(terms, file):
        file.writelines(label.encode() for label, _ in terms.pairs)

    monkeypatch.setattr(term_formats, "write_labels", write_labels, raising=False)
    save({"XZ": 1}, "a.lab")
    assert Path("a.lab").read_text() == "XZ"


def test_the_manual_lists_each_format(root):
    section = (root / "docs/files.md").read_text().split("## Export")[1].split("\n## ")[0]
    assert [row.name for row in FORMATS if f"`{row.name}`" not in section] == []


def test_missing_states_name_the_keyword_in_the_library():
    with pytest.raises(PauliError, match="states=True"):
        save(diagonalize({"Z": 1}), "states.npy")
