"""The library's bare transform of plain arrays, any number of matrices at once."""

import numpy as np
from numpy.typing import ArrayLike

from pauli_cli.transform.dense.stacks import as_array, transform_stack


def decompose_array(
    a: ArrayLike,
    *,
    hermitian: bool = False,
    out: np.ndarray | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Return all coefficients c = Tr(P·A)/2^Q of each matrix: shape (…, 2^Q, 2^Q) to (…, 4^Q).

    A coefficient's place, written in base 4, is its label with I=0, X=1, Y=2, Z=3. Nothing is
    padded, cut or rounded to zero, and NaN passes through. A matrix takes O(Q·4^Q) time.

    Args:
        a: the matrices. float32 and complex64 give single precision, and integers double.
        hermitian: give the real coefficients of (A + A†)/2, and not the complex ones of A.
        out: an array to fill and return. It has the result's shape and dtype, and shares no
            memory with `a`. An earlier result is quickest: its pages are there, and it is aligned.
        threads: by default, all processors. The result does not depend on it.

    >>> decompose_array([[[1, 2], [2, 3]], [[0, -1j], [1j, 0]]], hermitian=True)
    array([[ 2.,  2.,  0., -1.],
           [ 0.,  0.,  1.,  0.]])
    """
    source = a if type(a) is np.ndarray else as_array(a)
    return transform_stack(source, True, hermitian, out, threads)


def reconstruct_array(
    a: ArrayLike,
    *,
    hermitian: bool = False,
    out: np.ndarray | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Invert `decompose_array`: from shape (…, 4^Q) to complex matrices (…, 2^Q, 2^Q).

    `hermitian` takes the coefficients' real parts, which gives (A + A†)/2. That is complex too.

    >>> reconstruct_array([2, 2, 0, -1])
    array([[1.+0.j, 2.+0.j],
           [2.+0.j, 3.+0.j]])
    """
    source = a if type(a) is np.ndarray else as_array(a)
    if hermitian:
        source = source.real
    return transform_stack(source, False, False, out, threads)
