"""The transform, both ways, with the result in memory."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pauli_cli.core.adapters import as_matrix, as_terms
from pauli_cli.core.arrays import aligned_empty
from pauli_cli.core.errors import PauliError, whole_number
from pauli_cli.core.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.core.operators import Chunk, Dropped, Expansion, PauliSum, Survey, Terms
from pauli_cli.core.resources import available_memory, available_threads, require_memory
from pauli_cli.transform.classes import SparseTransform, check_class_fits
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.early_cut import keeps_many, sift, survey_array, survey_stream
from pauli_cli.transform.injection import Delta, best_form, choose_delta, choose_qubits, padded
from pauli_cli.transform.kernel_calls import MIN_TILE_BITS
from pauli_cli.transform.kernel_types import Operation, Tiling
from pauli_cli.transform.regroup import by_row
from pauli_cli.transform.slices import DenseTransform, on_threads, plan, run_slices, task_bytes
from pauli_cli.transform.small import decompose_small, is_small

_CONVERSION_BUDGET = 48 << 20  # for input that must be converted to double precision on the way
_SIFTED_SLICE_BITS = 20  # a slice of so many coefficients stays in cache until it is surveyed
_ROOM = 128 << 20  # for terms that a cut may yet drop
_WAY_OUT = "use the pauli command, which works from file to file in bounded memory"


def decompose(
    matrix: Any,
    *,
    delta: Delta = "auto",
    qubits: int | None = None,
    atol: float = 0.0,
    rtol: float = 0.0,
    max_terms: int | None = None,
    threads: int | None = None,
    max_error: float | None = None,
) -> PauliSum:
    """Write a square matrix as A = Σ c·P, with c = Tr(P·A)/2^Q.

    Only round-off is dropped unless a cut is given. A dense matrix takes O(Q·4^Q) time and gives
    all 4^Q coefficients. A sparse one takes O(Q·2^Q) for each distinct value of row XOR column,
    is never made dense, and gives the non-zero terms with their index, as any cut does.

    Args:
        matrix: an n×n array, SciPy sparse matrix, DataFrame, Qobj or SymPy matrix, real or
            complex. It is left untouched.
        delta: the diagonal of the padding up to 2^Q: "auto" for the mean of the diagonal, "low"
            for its second lowest entry, or a number.
        qubits: Q, by default the least that holds n states.
        atol: drop the terms with |c| ≤ atol.
        rtol: drop the terms with |c| ≤ rtol times the largest.
        max_terms: keep only this many of the largest terms.
        max_error: drop the smallest terms while their 1-norm stays within it.
        threads: by default, all processors. The result does not depend on it.

    Raises:
        PauliError: the matrix is not square or not finite, or the result cannot fit in memory.

    >>> dict(decompose([[0, 2], [0, 0]]).items())
    {'X': (1+0j), 'Y': 1j}
    """
    usual = qubits is None and delta == "auto" and (threads is None or threads > 0)
    terms = decompose_small(matrix) if usual and is_small(matrix) else None
    if terms and not (atol or rtol) and max_terms is max_error is None:
        return terms
    cut = Cut(atol, rtol, max_terms, max_error)
    if terms:
        survey = survey_array(terms.coefficients)
        return _cut_terms(survey, cut, terms.dtype, terms.num_qubits, terms.dimension, terms.delta)
    return decompose_matrix(as_matrix(matrix), delta, qubits, cut, threads)


def reconstruct(terms: Any, *, keep_padding: bool = False, threads: int | None = None) -> Any:
    """The matrix Σ c·P, cropped to its size before padding unless `keep_padding` is set.

    It is a NumPy array if all 4^Q coefficients are stored, else a SciPy `csr_array`, and it is
    float64 if it has no imaginary part. The cost is that of `decompose`.

    >>> reconstruct(decompose([[4, 0, 1], [0, 5, 0], [1, 0, 9]]))
    array([[4., 0., 1.],
           [0., 5., 0.],
           [1., 0., 9.]])
    """
    if (listed := as_terms(terms)) is None:
        raise PauliError(
            f"reconstruct takes a PauliSum, a dict or a framework's sum, not {type(terms).__name__}"
        )
    return reconstruct_matrix(listed, keep_padding, threads)


def decompose_matrix(
    matrix: Matrix, rule: Delta, qubits: int | None, cut: Cut, threads: int | None = None
) -> PauliSum:
    num_qubits = choose_qubits(matrix.dimension, qubits)
    matrix = best_form(matrix, num_qubits)
    if isinstance(matrix, DenseMatrix):
        needed = task_bytes(num_qubits, MIN_TILE_BITS, matrix.dtype) if cut else 8 << 2 * num_qubits
        require_memory(needed, f"the result on {num_qubits} qubits", _WAY_OUT)
    else:
        check_class_fits(num_qubits, available_memory())
    delta = choose_delta(matrix, num_qubits, rule)
    sizes = (num_qubits, matrix.dimension, delta)
    if isinstance(matrix, SparseMatrix):
        return _sparse_terms(padded(matrix, num_qubits, delta), *sizes, cut, threads)
    transform = DenseTransform(
        Operation.DECOMPOSE, matrix.array, Tiling(num_qubits, *sizes), matrix.transposed
    )
    if not cut:
        return PauliSum(_run_dense(transform, threads), None, *sizes)
    if 64 << 2 * num_qubits < available_memory() and keeps_many(transform, cut):
        terms = Terms(_run_dense(transform, threads), None, *sizes)
        survey = terms.survey(threads=_thread_count(threads))
        return _cut_terms(survey, cut, terms.dtype, *sizes, _thread_count(threads))
    tile_bits = min(num_qubits, max(4, _SIFTED_SLICE_BITS - num_qubits))
    transform = transform.with_tile_bits(tile_bits)
    execute = on_threads(min(_thread_count(threads), 1 << num_qubits - tile_bits))

    def attempt(guess: DtypeGuess) -> PauliSum:
        return _cut_terms(sift(transform, cut, execute, guess, _ROOM), cut, guess.dtype, *sizes)

    return settle(Operation.DECOMPOSE, attempt, transform.starts_real())


def _cut_terms(
    survey: Survey,
    cut: Cut,
    dtype: np.dtype,
    num_qubits: int,
    dimension: int,
    delta: complex,
    threads: int = 1,
) -> PauliSum:
    dropped = Dropped()
    index, values = Chunk.join(_within_memory(cut.apply(survey, dropped, threads)), dtype)
    return PauliSum(values, index, num_qubits, dimension, delta, dropped)


def reconstruct_matrix(terms: Terms, keep_padding: bool, threads: int | None = None) -> Any:
    size = 1 << terms.num_qubits
    n = size if keep_padding else terms.dimension
    if terms.index is None:
        return _run_dense(reconstruction(terms, n), threads)
    transform = _sparse_transform(Operation.RECONSTRUCT, terms.sparse(), terms.num_qubits, threads)

    def attempt(guess: DtypeGuess) -> Any:
        chunks = list(_within_memory(transform.results(guess)))
        return by_row(chunks, guess.dtype, size, _thread_count(threads))

    matrix = settle(Operation.RECONSTRUCT, attempt)
    return matrix if n == size else matrix[:n, :n]


def reconstruction(terms: Expansion, dimension: int) -> DenseTransform:
    tiling = Tiling(terms.num_qubits, terms.num_qubits, dimension, 0.0)
    return DenseTransform(Operation.RECONSTRUCT, terms.coefficients, tiling)


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return available_threads()
    if (count := whole_number("threads", threads)) < 1:
        raise PauliError(f"threads is {threads}; give at least 1")
    return count


def _run_dense(transform: DenseTransform, threads: int | None) -> np.ndarray:
    num_qubits, workers = transform.tiling.num_qubits, _thread_count(threads)
    if transform.can_run_in_place:
        # With 512 classes each, two threads seldom fault in the same huge page.
        tasks = transform.tasks(512 if 512 * workers <= 1 << num_qubits else 256)
    else:
        budget = max(_CONVERSION_BUDGET, task_bytes(num_qubits, MIN_TILE_BITS, transform.dtype))
        tile_bits, workers = plan(num_qubits, transform.dtype, budget, workers)
        transform = transform.with_tile_bits(tile_bits)
        tasks = transform.tasks()

    def attempt(guess: DtypeGuess) -> np.ndarray:
        size = math.prod(transform.target_shape) * guess.dtype.itemsize
        require_memory(size, f"the result on {num_qubits} qubits", _WAY_OUT)
        target = aligned_empty(transform.target_shape, guess.dtype)
        run_slices(
            transform, target, tasks, on_threads(min(workers, len(tasks))), guess, finished={}
        )
        return target

    return settle(transform.operation, attempt, transform.starts_real())


def _sparse_transform(
    operation: Operation, source: SparseMatrix, num_qubits: int, threads: int | None
) -> SparseTransform:
    return SparseTransform(
        operation, source, num_qubits, available_memory(), _thread_count(threads)
    )


def _sparse_terms(
    source: SparseMatrix,
    num_qubits: int,
    dimension: int,
    delta: complex,
    cut: Cut,
    threads: int | None,
) -> PauliSum:
    transform = _sparse_transform(Operation.DECOMPOSE, source, num_qubits, threads)
    if not cut:
        require_memory(16 * transform.fewest_results, "the result", _WAY_OUT)

    def attempt(guess: DtypeGuess) -> PauliSum:
        if cut:
            survey = survey_stream(lambda: transform.results(guess), cut, _ROOM)
            return _cut_terms(survey, cut, guess.dtype, num_qubits, dimension, delta)
        index, values = Chunk.join(_within_memory(transform.results(guess)), guess.dtype)
        return PauliSum(values, index, num_qubits, dimension, delta)

    return settle(Operation.DECOMPOSE, attempt)


def _within_memory(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Stop a result of unknown size while there is still room to join its pieces."""
    size = 0
    for chunk in chunks:
        size += chunk.indices.nbytes + chunk.values.nbytes
        require_memory(size, "the result so far", _WAY_OUT)
        yield chunk
