OPENQASM 3.0;
include "stdgates.inc";
input float a;
input float b;
gate pair(theta, phi) p, r { ry(theta) p; cx p, r; ry(2 * phi) r; }
qubit[2] q;
h q;
pair(a, b) q[0], q[1];
ctrl @ rz(0.25) q[1], q[0];
inv @ s q[0];
u3(a - b, 0, pi / 2) q[0];
