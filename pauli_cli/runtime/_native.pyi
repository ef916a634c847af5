"""The compiled kernel. Every function checks its arrays and releases the GIL."""

import numpy as np

VARIANTS: tuple[str, ...]
"""The builds of the kernel that this processor can run, fastest first."""

def requested_variant() -> str:
    """Return the value of PAULI_KERNEL, which is empty if it is not set."""

def transform_stack(
    variant: str, forward: bool, source: np.ndarray, target: np.ndarray, threads: int, /
) -> None:
    """Transform matrices to coefficients, or back. Each array may have one leading axis."""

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
    """Fill the XOR classes [first, last) of `target`, and return the norms of the result."""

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
    threads: int,
    scratch: np.ndarray,
    /,
) -> tuple[int, float, float]:
    """Transform sparse XOR classes. Return how many results were written, and their norms."""

def walsh_hadamard(variant: str, values: np.ndarray, threads: int, /) -> None:
    """Transform a float64 array along its last axis, in place."""

def is_one_sorted_class(row: np.ndarray, col: np.ndarray, threads: int, /) -> bool:
    """Return whether all entries lie in one XOR class, and their rows ascend."""

def expand_rows(row_starts: np.ndarray, row: np.ndarray, threads: int, /) -> bool:
    """Fill in the row of each entry of a CSR matrix. Return False if the starts are not valid."""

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
    """Sort entries by XOR class. Return the number of classes, and whether the positions ascend
    in each. `cursors` holds a row of 2^Q zeros for each thread."""

def merge_rows(
    chunks: tuple[tuple[np.ndarray, np.ndarray], ...],
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    threads: int,
    /,
) -> None:
    """Fill a CSR matrix, with sorted columns, from the results of `transform_classes`."""

def find_classes(
    variant: str,
    matrix: np.ndarray,
    num_qubits: int,
    has_delta: bool,
    masks: np.ndarray,
    threads: int,
    /,
) -> int:
    """Fill in the masks of a dense matrix's occupied XOR classes, and return their number. Give up
    and return -1 as soon as there are more than `masks` has room for."""

def gather_classes(
    matrix: np.ndarray,
    num_qubits: int,
    delta: tuple[float, float],
    masks: np.ndarray,
    starts: np.ndarray,
    table: np.ndarray,
    threads: int,
    /,
) -> None:
    """Fill `table` with all 2^Q entries of each class, padding included, and `starts` to match."""

def sort_by_index(
    variant: str,
    num_qubits: int,
    index: np.ndarray,
    values: np.ndarray,
    out_index: np.ndarray,
    out_values: np.ndarray,
    /,
) -> None:
    """Copy terms with distinct indices in ascending order. It takes 4^Q/4 bytes of memory."""

def count_non_zero(variant: str, values: np.ndarray, threads: int, /) -> int:
    """Return how many values are not zero."""

def fill_symplectic(
    variant: str,
    values: np.ndarray,
    index: np.ndarray,
    z: np.ndarray,
    x: np.ndarray,
    letters_y: np.ndarray,
    coefficients: np.ndarray,
    threads: int,
    /,
) -> None:
    """Fill a row of Qiskit's tables for each non-zero value. If `index` is empty, a value's place
    is its index."""

def survey(
    variant: str,
    values: np.ndarray,
    bins: np.ndarray,
    table: np.ndarray,
    floor: float,
    positions: np.ndarray,
    /,
) -> tuple[int, int, int]:
    """Add the magnitudes to the histogram `table`, and list the positions that reach the floor.

    Return the range of bins that were hit, and the number of positions. Nothing is listed if
    `positions` is empty. `bins` is scratch, which is zero before and after.
    """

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
    """out ← H·vector + keep·out, and return vector·out."""

def combine(
    out: np.ndarray, keep: float, vector: np.ndarray, weight: float, threads: int, /
) -> float:
    """out ← keep·out + weight·vector, and return out·out."""

def overlap(a: np.ndarray, b: np.ndarray, threads: int, /) -> float:
    """Return the dot product a·b."""

def list_entries(variant: str, *classes_strings_list_and_outputs: np.ndarray | int) -> int:
    """List the matrix entries of real terms between bit strings, and return their number."""

def site_entries(*digits_classes_keys_list_and_outputs: np.ndarray) -> int:
    """List the matrix entries of real classes between states of sites, and return their number."""

def linear_keys(strings: np.ndarray, keys: np.ndarray, /) -> None:
    """Give each string a key, such that the key of a product is the XOR of its factors' keys."""

def multiply_pairs(
    *factors_masks_buckets_floors_and_outputs: np.ndarray | float,
) -> tuple[int, float]:
    """Write some buckets of a product. Return its number of terms, and their largest size."""

def pack_band(*entries_first_row_and_outputs: np.ndarray | int) -> tuple[int, int]:
    """Run-length encode a band of rows. Return how many stretches and singles were written."""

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
    """Do what `multiply` does, for a matrix in the bands of `pack_band`."""

def rotate(
    variant: str,
    x: np.ndarray,
    z: np.ndarray,
    angles: np.ndarray,
    state: np.ndarray,
    threads: int,
    /,
) -> None:
    """Apply the rotations to `state` in order."""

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
    """Run simulated annealing on `positions`, in place and at one temperature."""

def parse_rows(
    text: bytes, width: int, delimiter: int, index: np.ndarray, values: np.ndarray, /
) -> int:
    """Read lines of a label of `width` letters, if any, and one row of `values`. Return their
    number, or -1 if some line is anything else."""

def parse_openfermion(text: bytes, index: np.ndarray, values: np.ndarray, /) -> int:
    """Parse lines such as `0.5 [X0 Z1] +`, and return what `parse_rows` would. Digit q of an index
    is the letter of qubit q."""

def read_rows(descriptor: int, offset: int, stride: int, rows: np.ndarray, /) -> bool:
    """Read row i at `offset + i * stride`. Return False if the file ends first."""

def write_rows(descriptor: int, offset: int, stride: int, rows: np.ndarray, /) -> bool:
    """Write row i at `offset + i * stride`. Return False if nothing more can be written."""

def watch_signals(descriptor: int, grace_seconds: float, /) -> None:
    """Start the watchdog thread. When it reads a signal's number from the descriptor, it waits
    for the grace period, runs the cleanup actions, and ends the process."""

def leave_will(files: bytes, message: bytes, /) -> None:
    """Set the watchdog thread's cleanup actions: the files to remove, each name ended by a zero
    byte, and the message for standard error."""
