"""OpenQASM 3 as its specification defines it, in NumPy, and random programs with their matrices.

A gate's first qubit is the leftmost factor of its matrix.
"""

from pathlib import Path

import numpy as np
from numpy import pi
from scipy.linalg import block_diag

from pauli_cli.solvers.vqe.user_circuit import UserCircuit

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def u(theta, phi, lam):
    t, p, q = np.exp(1j * np.array([theta, phi, lam]))
    return np.array([[1 + t, -1j * q * (1 - t)], [1j * p * (1 - t), p * q * (1 + t)]]) / 2


def phased(angle, matrix):
    return np.exp(1j * angle) * matrix


def ctrl(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


def negctrl(matrix):
    return block_diag(matrix, np.eye(len(matrix)))


def power(matrix, exponent):
    """The principal power, in which the eigenvalue −1 has the phase +π."""
    if exponent == int(exponent):
        return np.linalg.matrix_power(matrix, int(exponent))
    values, vectors = np.linalg.eig(matrix)
    phases = np.angle(values * np.exp(-1e-9j)) + 1e-9
    return vectors @ np.diag(np.exp(1j * exponent * phases)) @ np.linalg.inv(vectors)


def p(lam):
    return ctrl(phased(lam, np.eye(1)))


def rx(theta):
    return phased(-theta / 2, u(theta, -pi / 2, pi / 2))


def ry(theta):
    return phased(-theta / 2, u(theta, 0, 0))


def rz(lam):
    return phased(-lam / 2, u(0, 0, lam))


def u3(theta, phi, lam):
    return phased(-(theta + phi + lam) / 2, u(theta, phi, lam))


X, Y = phased(-pi / 2, u(pi, 0, pi)), phased(-pi / 2, u(pi, pi / 2, pi / 2))
H, SWAP = phased(-pi / 4, u(pi / 2, 0, pi)), np.eye(4)[[0, 2, 1, 3]]
_FIXED = {
    "id": np.eye(2),
    "x": X,
    "y": Y,
    "z": p(pi),
    "h": H,
    "sx": power(X, 0.5),
    "s": p(pi / 2),
    "sdg": p(-pi / 2),
    "t": p(pi / 4),
    "tdg": p(-pi / 4),
    "cx": ctrl(X),
    "CX": ctrl(X),
    "cy": ctrl(Y),
    "cz": ctrl(p(pi)),
    "ch": ctrl(H),
    "swap": SWAP,
    "ccx": ctrl(ctrl(X)),
    "cswap": ctrl(SWAP),
}
GATES = {
    **{name: (0, lambda matrix=matrix: matrix) for name, matrix in _FIXED.items()},
    "p": (1, p),
    "phase": (1, p),
    "u1": (1, p),
    "rx": (1, rx),
    "ry": (1, ry),
    "rz": (1, rz),
    "cp": (1, lambda lam: ctrl(p(lam))),
    "cphase": (1, lambda lam: ctrl(p(lam))),
    "crx": (1, lambda theta: ctrl(rx(theta))),
    "cry": (1, lambda theta: ctrl(ry(theta))),
    "crz": (1, lambda theta: ctrl(rz(theta))),
    "cu": (4, lambda theta, phi, lam, gamma: ctrl(phased(gamma - theta / 2, u(theta, phi, lam)))),
    "u2": (2, lambda phi, lam: u3(pi / 2, phi, lam)),
    "u3": (3, u3),
    "U": (3, u),
    "gphase": (1, lambda gamma: phased(gamma, np.eye(1))),
}
"""Each gate of the language and of stdgates.inc: its number of angles, and its matrix."""
MODIFIERS = {
    "ctrl": ctrl,
    "negctrl": negctrl,
    "ctrl(2)": lambda matrix: ctrl(ctrl(matrix)),
    "negctrl(2)": lambda matrix: negctrl(negctrl(matrix)),
    "inv": lambda matrix: matrix.conj().T,
    **{f"pow({k})": lambda matrix, k=k: power(matrix, k) for k in (2, -3, 0, 0.5, -0.3)},
}
ANGLES = {
    "{0}": lambda a, b: a,
    "-{0}/3 + 0.1": lambda a, b: -a / 3 + 0.1,
    "{0}*pi/4 - {1}": lambda a, b: a * pi / 4 - b,
    "({0} + {1})/2": lambda a, b: (a + b) / 2,
    "0.7*{0}*{1}": lambda a, b: 0.7 * a * b,
}


def width(matrix):
    return len(matrix).bit_length() - 1


def product(steps, num_qubits):
    """The matrix of gates in turn, each given as its matrix and its qubits."""
    total = np.eye(2**num_qubits, dtype=complex).reshape([2] * num_qubits + [-1])
    for matrix, qubits in steps:
        front = np.moveaxis(total, qubits, range(len(qubits)))
        front = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        total = np.moveaxis(front, range(len(qubits)), qubits)
    return total.reshape(2**num_qubits, -1)


def read(text):
    Path("c.qasm").write_text(text)
    return UserCircuit("c.qasm")


def matrix_of_circuit(circuit, **values):
    """The matrix of a `UserCircuit`, with its qubit 0 as the leftmost factor."""
    angles = circuit.angles(np.array([values[name] for name in circuit.names], float))
    steps = [
        (ctrl(X) if name == "cx" else GATES[name][1](angles[angle]), qubits)
        for name, qubits, angle in circuit.circuit.gates
    ]
    return product(steps, circuit.circuit.num_qubits)


def assert_equal_but_for_phase(found, expected):
    shift = np.angle(np.vdot(found, expected))
    np.testing.assert_allclose(phased(shift, found), expected, atol=1e-6)


def random_program(random, has_inputs, num_qubits=4):
    """A program with gates that call each other, and its matrix as a function of a and b."""
    gates, text = dict(GATES), HEADER + "input float a;\ninput float b;\n" * has_inputs
    modifiers = [name for name in MODIFIERS if not (has_inputs and "." in name)]

    def pick(items):
        return list(items)[random.integers(len(items))]

    def call(qubits, names):
        while True:
            own = [name for name in gates if name not in GATES]
            name = pick(own if own and random.random() < 0.6 else gates)
            chain = [pick(modifiers) for _ in range(pick([0, 0, 1, 1, 2]))]
            forms = [pick(ANGLES) for _ in range(gates[name][0])]
            numbers = [pick(names) for _ in range(2)]

            def matrix(scope, name=name, chain=chain, forms=forms, numbers=numbers):
                pair = [scope.get(number, number) for number in numbers]
                result = gates[name][1](*(ANGLES[form](*pair) for form in forms))
                for modifier in reversed(chain):
                    result = MODIFIERS[modifier](result)
                return result

            if (count := width(matrix(dict.fromkeys("ab", 1.0)))) <= len(qubits):
                break
        places = random.permutation(len(qubits))[:count].tolist()
        angles = f"({', '.join(form.format(*numbers) for form in forms)})" if forms else ""
        operands = ", ".join(qubits[place] for place in places)
        return f"{' @ '.join([*chain, name])}{angles} {operands};\n", matrix, places

    def body(qubits, names):
        calls = [call(qubits, names) for _ in range(pick([1, 2, 3]))]

        def matrix(a=None, b=None):
            return product([(of({"a": a, "b": b}), at) for _, of, at in calls], len(qubits))

        return "".join(line for line, _, _ in calls), matrix

    for number in range(3):
        qubits, names = [f"r{k}" for k in range(pick([1, 2]))], pick([[], ["a", "b"]])
        lines, matrix = body(qubits, [*names, *names, 0.4, 7.1])
        text += f"gate g{number}({', '.join(names)}) {', '.join(qubits)} {{\n{lines}}}\n"
        gates[f"g{number}"] = (len(names), matrix)
    names = ["a", "b"] * has_inputs + [0.3, 5.2]
    lines, matrix = body([f"q[{k}]" for k in range(num_qubits)], names)
    return f"{text}qubit[{num_qubits}] q;\n{lines}", matrix
