"""The sizes at which the exact solver changes its method.

They decide its speed and memory, and never whether a result is right. They are read at each use,
so that tests can lower them, and reach the methods for large operators with small ones.
"""

SMALL_QUBITS = 7
"""Terms on up to so many qubits always become a matrix."""

MOST_TERMS_A_STATE = 0.25
"""With more terms than this share of 2^Q, the matrix is the shorter description."""

LEAST_QUBITS_TO_COMPARE = 14
"""From so many qubits on, the times of terms and matrix are estimated, and may overrule that."""

MOST_STORED_STATES = 2048
"""Terms on a shorter list of strings become a CSR matrix, which can be split further or inverted.
Those on a longer list are split by parities, and packed."""

BAND_ROWS = 256, 8192
"""The least and the most rows that are packed together. Their results stay in the L2 cache."""

WORK_OF_A_THREAD = 1 << 21
"""Terms times amplitudes in a product, below which starting a thread does not pay."""

LEAST_STATES_OF_A_PIECE = 64
"""Smaller pieces would cost more time in Python than they save."""

LEAST_TAPERED_QUBITS = 12
"""Tapering stops at so many qubits, for the same reason."""

DENSE_FIRST = 256
"""A block with up to so many states goes straight to LAPACK."""

DENSE_AS_LAST_RESORT = 8192
"""A block with up to so many states goes to LAPACK if Lanczos is slow."""

KEPT_BASIS_BYTES = 256 << 20
"""A larger Krylov basis is computed a second time rather than stored."""
