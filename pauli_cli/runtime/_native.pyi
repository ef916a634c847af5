"""The compiled kernel. Every function checks its arrays and releases the GIL."""

import numpy as np

VARIANTS: tuple[str, ...]
"""Those that this processor can run, fastest first."""

def requested_variant() -> str:
    """The value of PAULI_KERNEL, which is empty if it is not set."""

def transform_stack(
    variant: str, forward: bool, source: np.ndarray, target: np.ndarray, threads: int, /
) -> None:
    """From matrices to their coefficients, or back. Each array may have one leading axis."""

def transform_slice(
    variant: str,
    operation: int,
    source: np.ndarray,
    target: np.ndarray,
    num_qubits: int,
    dimension: int,
    delta: tuple[float, float],
    first: int,
    last: int,
    round_off: tuple[float, float],
    scratch: np.ndarray,
    /,
) -> tuple[float, float]:
    """Fill the XOR classes [first, last) of `target`; see `transform.kernel_calls`."""

def transform_classes(
    variant: str,
    operation: int,
    num_qubits: int,
    masks: np.ndarray,
    starts: np.ndarray,
    positions: np.ndarray,
    values: np.ndarray,
    out_index: np.ndarray,
    out_values: np.ndarray,
    round_off: tuple[float, float],
    scratch: np.ndarray,
    /,
) -> tuple[int, float, float]:
    """Return how many results were written, and their norms; see `transform.kernel_calls`."""

def sort_by_class(
    row: np.ndarray,
    col: np.ndarray,
    values: np.ndarray,
    cursors: np.ndarray,
    masks: np.ndarray,
    starts: np.ndarray,
    positions: np.ndarray,
    sorted_values: np.ndarray,
    /,
) -> tuple[int, bool]:
    """Return the number of classes, and whether the positions rise in each. `cursors` holds a row
    of 2^Q zeros for each thread."""

def merge_rows(
    chunks: tuple[tuple[np.ndarray, np.ndarray], ...],
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    threads: int,
    /,
) -> None:
    """Fill a CSR matrix, with sorted columns, from the results of `transform_classes`."""

def survey(
    variant: str,
    values: np.ndarray,
    bins: np.ndarray,
    table: np.ndarray,
    floor: float,
    positions: np.ndarray,
    /,
) -> tuple[int, int, int]:
    """Add the magnitudes to the table, and return the range of rows that they fell in and what
    `select` would. `bins` is zero before and after. Nothing is selected if `positions` is empty."""

def select(
    variant: str,
    values: np.ndarray,
    floor: float,
    ceiling: float,
    positions: np.ndarray,
    kept: np.ndarray,
    /,
) -> int:
    """Fill in the values that are not zero and lie in this range of magnitudes, with their
    positions, and return how many do."""

def multiply(
    variant: str,
    x: np.ndarray,
    z: np.ndarray,
    values: np.ndarray,
    vector: np.ndarray,
    out: np.ndarray,
    keep: float,
    threads: int,
    /,
) -> float:
    """out ← H·vector + keep·out, and return vector·out; see `solvers.exact.forms.term_product`."""

def combine(
    out: np.ndarray, keep: float, vector: np.ndarray, weight: float, threads: int, /
) -> float:
    """out ← keep·out + weight·vector, and return out·out."""

def overlap(a: np.ndarray, b: np.ndarray, threads: int, /) -> float:
    """a·b."""

def list_entries(variant: str, *classes_strings_list_and_outputs: np.ndarray | int) -> int:
    """Return how many entries were written; see `transform.term_entries`."""

def pack_band(*entries_stretches_and_singles: np.ndarray) -> tuple[int, int]:
    """Return how many stretches and singles were written; see `exact.forms.list_product`."""

def multiply_bands(
    variant: str,
    bands: tuple[tuple[np.ndarray, np.ndarray], ...],
    band_rows: int,
    diagonal: np.ndarray,
    vector: np.ndarray,
    out: np.ndarray,
    keep: float,
    threads: int,
    /,
) -> float:
    """As `multiply`, for the bands of `pack_band`."""

def rotate(
    variant: str,
    x: np.ndarray,
    z: np.ndarray,
    angles: np.ndarray,
    state: np.ndarray,
    threads: int,
    /,
) -> None:
    """Apply the rotations to `state` in order; see `solvers.vqe.simulator`."""

def slopes(
    variant: str,
    x: np.ndarray,
    z: np.ndarray,
    angles: np.ndarray,
    state: np.ndarray,
    adjoint: np.ndarray,
    slopes: np.ndarray,
    threads: int,
    /,
) -> None:
    """Undo the rotations on both vectors, and fill in the energy's slope along each."""

def anneal(
    starts: np.ndarray,
    neighbours: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    diagonal: np.ndarray,
    positions: np.ndarray,
    moves: int,
    seed: int,
    temperature: float,
    class_price: float,
    leniency: float,
    term_price: float,
    /,
) -> None:
    """Exchange positions in place, at one temperature; see `transform.annealing`."""

def parse_rows(
    text: bytes, width: int, delimiter: int, index: np.ndarray, values: np.ndarray, /
) -> int:
    """Read lines of a label of `width` letters, if any, and one row of `values`. Return their
    number, or -1 if some line is anything else."""

def parse_openfermion(text: bytes, index: np.ndarray, values: np.ndarray, /) -> int:
    """The same for lines such as `0.5 [X0 Z1] +`. Digit q of an index is the letter of qubit q."""

def read_rows(descriptor: int, offset: int, stride: int, rows: np.ndarray, /) -> bool:
    """Read row i at `offset + i * stride`. False if the file ends first."""

def write_rows(descriptor: int, offset: int, stride: int, rows: np.ndarray, /) -> bool:
    """The counterpart of `read_rows`."""

def watch_signals(descriptor: int, patience: float, /) -> None:
    """Once a signal's number comes through the descriptor, wait so many seconds, carry out the
    will, and end the process; see `cli.signals`."""

def leave_will(files: bytes, last_words: bytes, /) -> None:
    """The files to remove, each ended by a zero byte, and what to write to standard error."""
