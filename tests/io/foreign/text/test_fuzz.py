"""Any bytes give a result or one clear line."""

import io
from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauli_cli import PauliError, PauliSum, load


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


SAMPLES = {
    "table": b'Title\n,a,b\n0,1.5,"2"\n1,3e2,4+1j\n',
    "european table": b"1,5;2\r\n3;4.000,25\r\n",
    "brackets": b"A = [[1, 2],\n [3, 4]];",
    "coordinate": b"%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 2 3\n",
    "array": b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
    "term lines": b"# padded from dimension 3 with delta 1.0\nlabel,real,imag\nXZ,0.5,0\nYI,-2,1\n",
    "terms first": b'0.5 * XZ\n- 2 "YI"\n',
    "json": b'{"format": "pauli-cli", "dimension": 3, "delta": 1, "terms": {"XZ":[1,2], "YI":3}}',
    "json records": b'[{"label": "X", "coeff": {"re": 1}}, ["Z", 1, 2]]',
    "openfermion": b"(0.5+0j) [X0 Z1] +\n-2 []",
    "formula": b"H = 2*(X0 Z1 - (1+2j)*Y(0)@Y(1)) + -0.5 [Z0] +\n 3",
    "alternate lines": b"2 qubits\nxz\n(0.5+0j)\n-YI\n2\n",
    "term table": b'pauli;qubits;coeff;note\nXZ;"[0, 1]";0,5;a\nY;1;-2;\n',
    "python": b"SparsePauliOp(['II', 'XZ'],\n coeffs=[-1.5 +0.j, np.float64(2)])",
    "sites": b'{"n_qubits": 2, "constant": 1, "H": [["XZ", [0, 1], 1], [{"0": "Y"}, [1, 2]]]}',
    "parallel": b'{"paulis": ["X", "Z"], "qubits": [[0], [1]], "coeffs": [1, 2], "scale": 2}',
    "mathematica": b"1/2 * {{1, -I}, {2.*^-1 + I, 3}}",
    "nested matrix": b'{"H": {"re": [[1, 2], [3, 4]], "im": [[0, 1], [1, 0]]}, "shift": 1}',
    "matlab": b"H =\n 1.0e+03 *\n Column 1\n(1,0)\n(2,1)\n Column 2\n(3,0)\n(4,0)\n",
    "entries": b"# i j re im\n2 2\n1 1 2 0\n1 2 1 -0.5\n2 1 1 0.5\n",
    "json entries": b'{"shape": [2, 2], "row": [0, 1], "col": [1, 0], "data": [1, 2]}',
    "npy": npy(np.eye(2)),
}
PIECES = [
    *(bytes([byte]) for byte in b" \t\r\n,;:.\"'#%()[]{}+-*/|=@^019eDijIXYx\0\xff"),
    *(
        b"nan",
        b"1e999",
        b"9" * 5000,
        b"null",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"\x1f\x8b",
        b"sep=",
        b"\xd9\xa3",
        b"",
    ),
]
pieces = st.lists(st.sampled_from(PIECES), max_size=3).map(b"".join)


def check(data):
    Path("a").write_bytes(data)
    try:
        result = load("a")
    except PauliError as error:
        assert "\n" not in str(error) and ";" in str(error) and len(str(error)) < 600
        return
    if isinstance(result, PauliSum):
        assert np.isfinite(result.coefficients).all()
    else:
        assert result.ndim == 2 and result.shape[0] == result.shape[1] > 0


def damaged(data, random):
    """Replace up to four short stretches, each by up to three pieces."""
    for _ in range(random.randint(1, 4)):
        start = random.randint(0, len(data))
        piece = b"".join(random.choices(PIECES, k=random.randint(0, 3)))
        data = data[:start] + piece + data[start + random.randint(0, 8) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_samples(name):
    random = Random(name)
    for _ in range(150):
        check(damaged(SAMPLES[name], random))


@settings(max_examples=200)
@given(st.binary() | st.lists(pieces).map(b"".join) | st.text().map(str.encode))
def test_any_bytes(data):
    check(data)


# The start picks a reader. It is followed by those pieces that this reader loops or recurses on.
REPEATED = {
    b"": [b"(", b"[", b"{", b'{"a":', b"-", b"X", b"X0 ", b"1 ", b"1,", b"2*", b" ", b"9", b"'"],
    b"0.5 X0 + ": [b"(", b"[", b"-", b"X", b"X0 ", b"2*", b" ", b"9", b"1 +"],
    b'{"a": ': [b"(", b"[", b'{"a":', b"9", b"'"],
    b"[[1, ": [b"{", b"-", b"1 ", b"1,", b"1 +"],
    b"label,re,im\nX,1,": [b"(", b"X0 ", b"1,", b"9"],
    b"1 2\n3 ": [b"(", b"-", b"1 ", b"1,", b" ", b"9", b"1 +"],
}
CLOSING = {b"(": b")", b"[": b"]", b"{": b"}"}


@pytest.mark.parametrize(
    ("start", "piece"), [(start, piece) for start in REPEATED for piece in REPEATED[start]]
)
def test_deep_nesting_and_very_long_lines(start, piece):
    check(start + piece * 20_000)
    check(start + piece * 20_000 + b"1 X" + CLOSING.get(piece[:1], b")") * 20_000)
