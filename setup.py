"""The compiled kernel; all other metadata is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "pauli_cli.runtime._native",
            sources=sorted(glob("pauli_cli/native/*.cpp")),
            depends=sorted(glob("pauli_cli/native/*.h")),
            # Fused multiply-adds would make the variants disagree in the last bit.
            extra_compile_args=["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-exceptions"],
            extra_link_args=["-pthread"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            optional=True,  # without a compiler, the package runs on NumPy
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
