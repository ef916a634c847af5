"""What is not read is refused by name and line, and so is what is too large."""

import os
import sys
from pathlib import Path

import pytest
from qasm_oracle import HEADER, assert_equal_but_for_phase, matrix_of_circuit, read, ry

from pauli_cli import PauliError
from pauli_cli.solvers.vqe.qasm import source
from pauli_cli.solvers.vqe.qasm.reader import read_qasm

VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
START = f"{HEADER}input float a; qubit[2] q; bit[2] c;\n"


def refusal(text):
    with pytest.raises(PauliError) as caught:
        read(text)
    message = str(caught.value)
    assert "\n" not in message and "; " in message
    return message


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("if (c[0]) x q[0];", "branch ('if')"),
        ("switch (1) { default {} }", "'switch'"),
        ("while (c[0]) { x q; }", "loop of open length"),
        ("for int k in [0:1] { break; }", "'break'"),
        ("for bit b in c { x q; }", "loop over neither"),
        ("def f(qubit r) { x r; }", "subroutine"),
        ("extern f(int) -> int;", "'extern'"),
        ("defcal x $0 { play(f, w); }", "calibration"),
        ("end;", "'end'"),
        ("float t = 1; t += 1;", "assignment"),
        ("c <<= 1;", "assignment"),
        ("float t;", "'t' with no value"),
        ('bit[2] d = "01";', "assignment"),
        ("duration d = 10ns;", "type 'duration'"),
        ("input int n;", "input of the type int"),
        ("const angle t = 3 * pi;", "wrap"),
        ("const angle[4] t = 1;", "angle[4]"),
        ("const uint[2] n = 4;", "uint[2]"),
        ("const int[3] n = 4;", "int[3]"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "pragma '#pragma braket noise"),
        ("rx(1 << 2) q;", "operator '<<'"),
        ("rx(a ^ 2) q;", "write ** for a power"),
        ("rx(floor(a)) q;", "function 'floor'"),
        ("rx(int[8](a)) q;", "function 'int'"),
        ("rx(a % 2) q;", "remainder"),
        ("x q[-1 % 2];", "remainder"),
        ("x q[-1 / 2];", "divides the integers"),
        ("const float t = 1 / 2;", "write 1.0/2"),
        ("rx(2 ** -1) q;", "write 2.0"),
        ("rx(2im) q;", "imaginary"),
        ("rx(c[0]) q;", "register 'c'"),
        ("input array[float, 2] w; rx(w[0:1]) q;", "slice of an array"),
        ("x[10ns] q;", "duration"),
        ("rx(a)[10ns] q;", "duration"),
        ("pow(a) @ x q;", "free exponent"),
        ("pow(0.5) @ U(a, 0, 0) q;", "fractional power"),
        ("x $0;", "physical"),
        ("{ bit d; }", "inside a gate or a block"),
        ("measure q -> c; x q[1];", "after its measurement"),
        ("x q[1]; reset q;", "reset in the middle"),
        ("fancy q;", "'fancy'"),
        ('include "vendor.inc";', "'vendor.inc'"),
        ('include "qelib1.inc";', "belongs to OpenQASM 2"),
    ],
)
def test_what_may_be_valid_is_named(statement, words):
    message = refusal(START + statement)
    assert message.startswith("line 4 of c.qasm ") and words in message
    assert "correct it" not in message


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("h q[0]\ncx q[0], q[1];", "';' should come before 'cx'"),
        ("gate g r { h r;\n\n", "'}' should come before the end"),
        ("rx(1 +) q;", "a number or a name"),
        ("h q; }", "a statement"),
        ("h q; /* h q;", "comment that never ends"),
        ("h \x1b;", "\\x1b"),
        ("h q[1:0];", "empty slice"),
        ("h q[0:2];", "index 2 of 'q', whose size is 2"),
        ("h q[0:0:1];", "step 0"),
        ("h q[0.0];", "integer"),
        ("h q[0][0];", "single qubit"),
        ("h r;", "'r', which is no register"),
        ("h c;", "in the place of qubits"),
        ("cx q, q[0];", "same qubit twice"),
        ("cx q[0:0], q;", "different sizes"),
        ("ctrl @ x q[0];", "1 qubit, and it takes 2"),
        ("rx q;", "0 arguments, and it takes 1"),
        ("ctrl(0) @ x q;", "at least 1"),
        ("measure q -> c[0];", "2 qubits into 1 bit"),
        ("let r = q ++ q[0];", "part of itself"),
        ("qubit a;", "name that is taken"),
        ("gate g r { } gate g r { }", "again"),
        ("gate g r { g r; }", "'g', which is neither"),
        ("gate g r { rx(a) r; }", "'a', which has no value"),
        ("gate g r { x q; }", "'q', which is no register"),
        ("const array[int, 2] w = {1};", "shape"),
        ("rx(1.0 / 0) q;", "no finite real"),
        ("rx(a / 0) q;", "finite real"),
        ("rx(sqrt(-1)) q;", "no finite real"),
        ("rx(1e999) q;", "double precision"),
    ],
)
def test_a_mistake_gives_its_line(statement, words):
    message = refusal(START + statement)
    assert message.startswith("line 4 of c.qasm ") and words in message


@pytest.mark.parametrize("value", ["-5 / 2", "2 ** -1", "2 ** 70", "-5.0 / 2"])
def test_where_an_integer_is_wanted_no_real_number_is_advised(value):
    cause, way_out = refusal(f"{START}int n = {value};").split("; ")
    assert cause.startswith("line 4 ") and way_out == "write the integer that is meant"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{VERSION_2}qreg q[1]; creg c[1];\nif (c==1) x q;", "line 4 of c.qasm has a branch"),
        (f"{VERSION_2}qreg q[1]; opaque g r;\ng q;", "line 4 of c.qasm has the opaque gate 'g'"),
        (f"{VERSION_2}qreg q[1]\nx q;", "line 3 of c.qasm has a syntax error"),
        (f'{VERSION_2}include "bad.inc";', "line 2 of bad.inc has a syntax error"),
        (f'{VERSION_2}include "pipe";', "'pipe', which cannot be read"),
        ("\nOPENQASM 4.0;", "line 2 of c.qasm has the version '4.0'"),
        ("qubit q;\nOPENQASM 3.0;", "line 2 of c.qasm has a version after the start"),
        ("", "no line 'OPENQASM"),
    ],
)
def test_whole_files(text, words):
    Path("bad.inc").write_text("\ngate 1")
    os.mkfifo("pipe")
    assert words in refusal(text)


def chain(count, body):
    """Definitions of which each calls the one before, and a call of the last."""
    gates = [f"gate g{k + 1}(t) r {{ {body.format(f'g{k}')} }}\n" for k in range(count)]
    return f"qreg q[1]; gate g0(t) r {{ ry(t) r; }} {''.join(gates)} g{count}(0.5) q;"


IN_BOTH_VERSIONS = {
    "qreg q[1000000000];": "limit is 4,096",
    "qreg q[3000]; qreg r[3000];": "limit is 4,096",
    "creg c[1000000000];": "limit is 65,536",
    f"qreg q[{'9' * 5000}];": "no finite number",
    chain(40, "{0}(t) r; {0}(t) r;"): "1,000,000 gates",
    chain(200, "{0}(t) r;"): "limit of 100",
    chain(40, "{0}(sin(t) + cos(t)) r;"): "2,000 operands",
    f"qreg q[1]; ry({'(' * 10**5}1{')' * 10**5}) q;": "limit of 100",
    f"qreg q[1]; ry({'-' * 10**5}1) q;": "limit of 100",
    f"qreg q[1]; ry({'1+' * 10**5}1) q;": "2,000 operands",
    "qreg q[1];" + "x q;" * 10**6: "1,000,000 statements",
    'include "self.inc";': "100 includes",
}
IN_VERSION_3 = {
    "x $1000000000;": "limit is 4,096",
    "qubit[10**18] q;": "limit is 4,096",
    "qubit[2**2**9] q;": "beyond 64 bits",
    "input array[float, 10**9, 10**9] w;": "limit is 10,000",
    "qubit q; for int k in [0:10**18] { }": "limit of 200,000",
    "qubit q; for int i in [0:999] for int j in [0:99999] { x q; }": "limit of 200,000",
    f"qubit q; {'for int k in [0:0] ' * 1000} x q;": "limit of 100",
    "{" * 10**5: "limit of 100",
    f"qubit q; {'inv @ ' * 1000} x q;": "limit of 100",
    "qubit q; pow(1e300) @ x q;": "power beyond",
    "input float a; qubit q; pow(10**6) @ U(a, 0, 0) q;": "1,000,000 gates",
    f"{'ctrl @ ' * 9} h {', '.join(f'${k}' for k in range(10))};": "1,000,000 gates",
    "input float a0;" + "".join(f"float a{k + 1} = a{k} * a{k};" for k in range(40)): "2,000 op",
}
TOO_LARGE = [
    *(
        (start + text, words)
        for start in (VERSION_2, HEADER)
        for text, words in IN_BOTH_VERSIONS.items()
    ),
    *((HEADER + text, words) for text, words in IN_VERSION_3.items()),
]
UNDER_A_CAP = """
import resource
from pathlib import Path
from pauli_cli import PauliError
from pauli_cli.solvers.vqe.user_circuit import UserCircuit

UserCircuit("small.qasm")
size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + (200 << 20),) * 2)
for path in sorted(Path().glob("large*")):
    try:
        print(UserCircuit(path))
    except PauliError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_what_is_too_large_is_refused_within_200_mib(shell):
    Path("self.inc").write_text('include "self.inc";')
    Path("small.qasm").write_text(f"{HEADER}qubit q; pow(0.5) @ x q;")
    Path("capped.py").write_text(UNDER_A_CAP)
    for number, (text, _) in enumerate(TOO_LARGE):
        Path(f"large{number:02}").write_text(text)
    messages = shell(f"{sys.executable} capped.py").out.splitlines()
    for (_, words), message in zip(TOO_LARGE, messages, strict=True):
        assert words in message


def test_included_files_share_the_limit_on_bytes(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1 << 20)
    Path("half.inc").write_text(" " * (1 << 19))
    assert "over 1 MiB" in refusal(HEADER + 'include "half.inc";' * 2)


@pytest.mark.parametrize("start", [VERSION_2, HEADER])
def test_what_is_just_within_the_limits_is_read(start):
    for text in chain(99, "{0}(t) r;"), f"qreg q[1]; ry({'(' * 99}0.5{'+0' * 999}{')' * 99}) q;":
        assert_equal_but_for_phase(matrix_of_circuit(read(start + text)), ry(0.5))


def test_definitions_that_double_are_read_flat_or_refused():
    text = chain(14, "{0}(t) r; {0}(t) r;")
    assert "1,000,000 gates" in refusal(VERSION_2 + text)
    assert "1,000,000 gates" in refusal(HEADER + text.replace("g14(0.5)", "inv @ g14(0.5)"))
    Path("c.qasm").write_text(HEADER + text)
    assert read_qasm(Path("c.qasm"))[0].count_ops() == {"ry": 2**14}
