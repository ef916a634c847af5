"""A pytest plugin that flushes subnormal numbers to zero, as a library built with -ffast-math does.

Use it as `pytest -p flush_to_zero`. Threads inherit the mode from the one that starts them.
"""

import ctypes
import ctypes.util
import platform
import sys

import pytest

# Where glibc's fenv_t has the control register, in words of 32 bits, and the bits to set in it.
CONTROL_BITS = {"x86_64": (7, 0x8040), "aarch64": (0, 1 << 24)}
IS_POSSIBLE = platform.libc_ver()[0] == "glibc" and platform.machine() in CONTROL_BITS


@pytest.fixture(autouse=True)
def _flushing():
    libm = ctypes.CDLL(ctypes.util.find_library("m") or "libm.so.6")
    before, flushing = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    libm.fegetenv(flushing)
    word, bits = CONTROL_BITS[platform.machine()]
    flushing[word] |= bits
    libm.fesetenv(flushing)
    assert sys.float_info.min / 2 == 0
    yield
    libm.fesetenv(before)
