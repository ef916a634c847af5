"""The kernels' tests again, in a process that flushes subnormal numbers to zero."""

import sys

import pytest
from flush_to_zero import IS_POSSIBLE

TESTS = [
    "transform/kernel",
    "transform/cut/test_cut.py::test_the_kept_terms_their_order_and_the_account",
    "data/test_qiskit_tables.py",
    "operators/test_kron.py",
    "solvers/exact/test_product.py",
]


@pytest.mark.slow
@pytest.mark.skipif(not IS_POSSIBLE, reason="the mode is set through glibc's fenv_t")
def test_the_kernels_when_subnormal_numbers_are_zero(shell, root):
    pytest_line = f"{sys.executable} -m pytest -q -p flush_to_zero -p no:cacheprovider"
    done = shell(f"cd {root}/tests; {pytest_line} -k 'not many_terms' {' '.join(TESTS)}", False)
    assert done.status == 0, done.out
