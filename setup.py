"""The compiled kernel; all other metadata is in pyproject.toml."""

import sysconfig
from glob import glob

from setuptools import Extension, setup

# With the stable ABI, one build serves Python 3.11 and all later ones. Free-threaded ones lack it.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")

setup(
    ext_modules=[
        Extension(
            "pauli_cli.runtime._native",
            sources=sorted(glob("pauli_cli/native/*.cpp")),
            depends=sorted(glob("pauli_cli/native/*.h")),
            # Fused multiply-adds would make the variants disagree in the last bit.
            extra_compile_args=["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-exceptions"],
            extra_link_args=["-pthread"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
            py_limited_api=STABLE_ABI,
            optional=True,  # without a compiler, the package runs on NumPy
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
