#!/usr/bin/env bash
# A cluster whose workers have network namespaces of their own, and one of which loses its link in
# mid-run. It needs root and iproute2. The machine's own network is not touched.
set -euo pipefail
bin=$1 work=$2
[ "$(id -u)" = 0 ] && command -v ip > /dev/null ||
    { echo "this makes network namespaces; run it as root, with iproute2 installed" >&2; exit 1; }
rm -rf "$work" && mkdir -p "$work" && cd "$work"

hosts=(hub steady cut-off)
scheduler=tcp://192.0.2.1:8786
on() { ip netns exec "pauli-$$-$1" "${@:2}"; }
clean_up() {
    for host in "${hosts[@]}"; do
        ip netns pids "pauli-$$-$host" | xargs --no-run-if-empty kill -9
        ip netns delete "pauli-$$-$host"
    done
}
trap clean_up EXIT

for host in "${hosts[@]}"; do
    ip netns add "pauli-$$-$host"
    on "$host" ip link set lo up
done
on hub ip link add switch up type bridge
on hub ip address add 192.0.2.1/24 dev switch
for k in 1 2; do
    host=${hosts[k]}
    on hub ip link add "$host" up master switch type veth peer name cable netns "pauli-$$-$host"
    on "$host" ip address add "192.0.2.1$k/24" dev cable
    on "$host" ip link set cable up
done

# The worker lives on after this, and still sees the files, but no packet tells the others.
cat > pull_the_cable.py << 'END'
import subprocess

from distributed import WorkerPlugin


class PullTheCable(WorkerPlugin):
    started = 0

    def transition(self, key, start, finish, **details):
        self.started += finish == "executing"
        if self.started == 5:
            subprocess.run(["ip", "link", "set", "cable", "down"], check=True)


async def dask_setup(worker):
    await worker.plugin_add(PullTheCable(), name="cable")
END
start() { (on "$1" "$bin/dask" "${@:2}" --no-dashboard &) > "$1.log" 2>&1; }
start hub scheduler --host 192.0.2.1
start steady worker $scheduler --host 192.0.2.11 --nthreads 1 --no-nanny
start cut-off worker $scheduler --host 192.0.2.12 --nthreads 1 --no-nanny --preload pull_the_cable.py

"$bin/python" -c "
import numpy as np
np.save('matrix.npy', np.random.default_rng(0).normal(size=(2048, 4096)).view(complex))"
on hub "$bin/python" -c "
from distributed import Client
with Client('$scheduler', timeout=120) as client:
    client.wait_for_workers(2, timeout=120)"

SECONDS=0
on hub "$bin/pauli" transform matrix.npy terms.h5 --scheduler $scheduler --memory 2M
echo "the run took $SECONDS s"
on cut-off ip link show cable | grep -q "state DOWN" || { echo "no link was cut" >&2; exit 1; }
"$bin/python" -c "
import numpy as np
from pauli_cli import decompose, load
here, there = decompose(np.load('matrix.npy')), load('terms.h5')
assert here.coefficients.tobytes() == there.coefficients.tobytes()
print('the result is that of one process, bit for bit')"
