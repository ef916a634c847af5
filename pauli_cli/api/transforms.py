"""The library's transform, both ways."""

from collections.abc import Sequence
from os import PathLike, fspath
from typing import Any

from pauli_cli.api.arrays import for_the_user
from pauli_cli.api.pauli_sum import PauliSum, unwrap, wrap
from pauli_cli.data.conversions.adapters import as_matrix, as_operator, as_terms
from pauli_cli.data.space import Space
from pauli_cli.operators.restriction import Block, rebuilt, refuse_padding_of_a_block
from pauli_cli.operators.subspace import Subspace
from pauli_cli.placement.injection import (
    DEFAULT_DELTA,
    DEFAULT_PLACEMENT,
    Delta,
    Injection,
    as_factors,
)
from pauli_cli.placement.jobs import job_for_matrix, matrix_to_place
from pauli_cli.placement.small import decompose_small
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import available_memory, thread_count
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.occupied import MostlyZeros
from pauli_cli.transform.driver import reconstructed_space
from pauli_cli.transform.in_memory import MemoryPlanner, cut_terms, decomposed, reconstruct_matrix
from pauli_cli.transform.kernel.kernel_types import Operation


def decompose(
    matrix: Any,
    *,
    delta: Delta = DEFAULT_DELTA,
    qubits: int | None = None,
    atol: float = 0.0,
    rtol: float = 0.0,
    max_terms: int | None = None,
    threads: int | None = None,
    max_error: float | None = None,
    particles: int | None = None,
    quanta: int | None = None,
    block_of: int | str | Sequence[int] | None = None,
    placement: str = DEFAULT_PLACEMENT,
    factors: Sequence[int] | None = None,
    dilate: bool = False,
    like: PauliSum | None = None,
) -> PauliSum:
    """Write a square matrix as A = Σ c·P, with c = Tr(P·A)/2^Q.

    Only round-off is dropped unless a cut is given. A dense matrix takes O(Q·4^Q) time and gives
    all 4^Q coefficients; if it is mostly zeros, it takes about one read, and their array is filled
    when it is first used. A sparse one takes O(Q·2^Q) for each distinct value of row XOR column,
    is never made dense, and gives the non-zero terms with their index, as any cut does.

    Args:
        matrix: an n×n array, SciPy sparse matrix, DataFrame, Qobj or SymPy matrix, real or
            complex. It is left untouched.
        delta: the diagonal of the padding up to 2^Q: "auto" for the mean of the diagonal, "low"
            for its second lowest entry, "rms" for ‖A‖_F/√n, which keeps the condition number, or
            a number. "corner" pads with the leading corner.
        qubits: Q, by default the least that holds n states.
        atol: drop the terms with |c| ≤ atol.
        rtol: drop the terms with |c| ≤ rtol times the largest.
        max_terms: keep only this many of the largest terms.
        max_error: drop the smallest terms while their 1-norm stays within it.
        particles: keep only the states with this many ones, or bosons.
        quanta: keep only the states whose sites' levels add up to this.
        block_of: keep only the states that the operator connects to this one: a number, bits, or a
            level for each site. With any of these three, the input may also be a Pauli sum.
        placement: which bit string each row gets: "binary", "gray", or "auto" for the fewest and
            smallest terms that can be found. The result's `positions` list the strings.
        factors: the sizes of a tensor product's factors. Each gets its own qubits and padding.
            If only some states are kept, they may instead name the sites of the whole matrix.
        dilate: take the Hermitian [[0, A], [A†, 0]] of the padded and placed matrix. It has 2n
            rows, and a new leftmost qubit that `qubits` counts. `delta` then defaults to "rms".
        like: a sum whose block, qubits, positions and rule for padding are used, with no search.
            The result can be combined with it. The input may then be terms too.
        threads: by default, all processors. The result does not depend on it.

    Raises:
        PauliError: the matrix is not square or not finite, or the result cannot fit in memory.

    >>> dict(decompose([[0, 2], [0, 0]]).items())
    {'X': (1+0j), 'Y': 1j}
    """
    is_whole = particles is None and quanta is None and block_of is None and like is None
    is_plain = (
        qubits is None
        and isinstance(delta, str)
        and delta == "auto"
        and placement == "binary"
        and factors is None
        and dilate is False
    )
    is_usual = is_whole and is_plain and (threads is None or threads > 0)
    small = decompose_small(matrix) if is_usual else None
    if small is not None and (atol, rtol, max_terms, max_error) == (0, 0, None, None):
        return wrap(small)
    cut = Cut(atol, rtol, max_terms, max_error)
    if small is not None:
        terms = small.non_zero if isinstance(small, MostlyZeros) else small
        return wrap(cut_terms(terms, cut, threads))
    sizes = None if factors is None else as_factors(factors)
    injection = Injection(delta, qubits, placement, sizes, dilate, _space_of(like))
    planner = MemoryPlanner(thread_count(threads))
    if is_whole and isinstance(matrix, PauliSum):
        raise PauliError("a PauliSum is no matrix; give its to_matrix()")
    if is_whole:
        given = as_matrix(matrix)
    else:
        operator, subspace = as_operator(unwrap(matrix)), Subspace(particles, block_of, quanta)
        given, injection = matrix_to_place(operator, subspace, injection, planner.budget)
    return wrap(decomposed(job_for_matrix(given, injection, Operation.DECOMPOSE, cut, planner)))


def _space_of(like: Any) -> Space | None:
    if like is None:
        return None
    if isinstance(like, str | PathLike):
        raise PauliError(f"like takes a PauliSum, not a file's name; give load({fspath(like)!r})")
    if not isinstance(like, PauliSum):
        raise PauliError(f"like takes a PauliSum, not {type(like).__name__}; decompose it first")
    return unwrap(like).space


def reconstruct(
    terms: Any,
    *,
    keep_padding: bool = False,
    threads: int | None = None,
    particles: int | None = None,
    quanta: int | None = None,
    block_of: int | str | Sequence[int] | None = None,
) -> Any:
    """The matrix Σ c·P, in its own row order and without padding unless `keep_padding` is set.

    It is a NumPy array if all 4^Q coefficients are stored and all rows are wanted, else a SciPy
    `csr_array`, and it is float64 if it has no imaginary part. The cost is that of `decompose`; for
    a model of many sites, it follows the rows that are wanted.

    Args:
        terms: a `PauliSum`, a dict of labels, or a framework's sum.
        keep_padding: give a row for each bit string. The matrix then has no block or labels.
        threads: by default, all processors. The result does not depend on it.
        particles, quanta, block_of: give the matrix on these states alone, as in `diagonalize`.
            Its rows are those of that function's `states`.

    >>> reconstruct(decompose([[4, 0, 1], [0, 5, 0], [1, 0, 9]]))
    array([[4., 0., 1.],
           [0., 5., 0.],
           [1., 0., 9.]])
    """
    if (listed := as_terms(unwrap(terms))) is None:
        raise PauliError(
            f"reconstruct takes a PauliSum, a dict or a framework's sum, not {type(terms).__name__}"
        )
    subspace = Subspace(particles, block_of, quanta)
    if subspace:
        refuse_padding_of_a_block(subspace, keep_padding)
        block = Block.of(listed, subspace, available_memory())
        return for_the_user(block.to_csr(thread_count(threads)), block.origin, listed.dropped)
    origin = reconstructed_space(listed, keep_padding).origin
    matrix = reconstruct_matrix(listed, True, threads) if keep_padding else rebuilt(listed, threads)
    return for_the_user(matrix, origin, listed.dropped)
