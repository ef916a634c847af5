"""A local HTTP server that answers the unpatched IBM client, and a guard against any other address.

Run as a script, it is the pauli command under that guard, with the server's port as first argument.
"""

import base64
import json
import re
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

TOKEN = "made-up-key-4711"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/acct:inst::"
ACCOUNT = ".qiskit/qiskit-ibm.json"
PAID = INSTANCE.replace("inst:", "paid:")
PLANS = {"open": "free", "trial": "trial", "pay-as-you-go": "paygo"}
DEVICES = {  # the fake whose files describe it, its qubits, and its queue
    "ibm_busy": ("manila", 5, 90),
    "ibm_quiet": ("santiago", 5, 3),
    "ibm_tiny": ("armonk", 1, 0),
}


class Guard:
    """An audit hook cannot be removed, so it is switched by `port`."""

    def __init__(self):
        self.port, self.refused = None, []
        sys.addaudithook(self._check)

    def _check(self, event, arguments):
        if self.port is None or not event.startswith("socket."):
            return
        if event in ("socket.connect", "socket.sendto"):
            address = arguments[1]
        elif event.startswith(("socket.getaddrinfo", "socket.gethostby", "socket.getnameinfo")):
            address = arguments[:2]
        else:
            return
        if tuple(address[:2]) != ("127.0.0.1", self.port):
            self.refused.append(address)
            raise PermissionError(f"the tests may not reach {address}")


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.jobs, self.usage, self.limits = {}, {}, {}
        self.state = {"status": "Completed"}
        """Of every job that has no "status" of its own."""
        self.instances = {INSTANCE: ("ours", "open", list(DEVICES))}
        """The name, plan and devices of each."""
        self.tags = {}
        """An instance's tags, by CRN."""
        self.calibration = {}
        """By (gate, qubit, …): values that replace the device's own. None takes one away."""
        self.delays = {}
        """A device's repetition delay in µs, if it is not the usual one."""
        self.rate_limit, self._submitted = (5, 0.0), []
        """So many submissions in so many seconds."""
        self.charge = 3
        """The seconds that each job takes from the quota."""
        self.faults = []
        """[route pattern, an HTTP status or a function to call first, how many times]"""
        self.after_accepting = []
        """For each next submission: an HTTP status or a function, applied after the job exists."""
        self.polled = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)

    def environment(self):
        base = f"http://127.0.0.1:{self.server_port}"
        return {
            "IAM_URL": base,
            "GLOBAL_SEARCH_URL": base,
            "GLOBAL_CATALOG_URL": f"{base}/catalog",
            "QISKIT_IBM_URL": f"{base}/experimental",
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": INSTANCE,
        }

    def answer(self, method, path, query, body, instance):
        for fault in self.faults:
            if fault[2] and re.fullmatch(fault[0], f"{method} {path}"):
                fault[2] -= 1
                if status := fault[1]() if callable(fault[1]) else fault[1]:
                    return status, {"error": {"message": f"no, {TOKEN}", "code": status}}
        match method, *path.strip("/").split("/"):
            case "POST", "identity", "token":
                claims = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
                parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims, "x"))
                jwt = b".".join(base64.urlsafe_b64encode(part).rstrip(b"=") for part in parts)
                return 200, {"access_token": jwt.decode()}
            case "POST", "v3", "resources", "search":
                usual = {"doc": {"extensions": {"some": 1}}}
                items = [
                    {"crn": crn, "name": name, "service_plan_unique_id": plan}
                    | usual
                    | {"tags": self.tags.get(crn, [])}
                    for crn, (name, plan, _) in self.instances.items()
                ]
                return 200, {"items": items}
            case "GET", "catalog", plan:
                name = {"en": {"display_name": plan}}
                return 200, {"overview_ui": name, "metadata": {"pricing": {"type": PLANS[plan]}}}
            case "GET", "backends":
                online = {"status": {"name": "online"}}
                rows = (
                    {"name": k, "qubits": v[1], "queue_length": v[2]}
                    for k, v in DEVICES.items()
                    if k in self.instances[instance][2]
                )
                return 200, {"devices": [row | online for row in rows]}
            case "GET", "backends", name, "status":
                return 200, {"state": True, "status": "active", "length_queue": DEVICES[name][2]}
            case "GET", "backends", name, "configuration":
                return 200, _device_file(name, "conf") | self.limits | {
                    "default_rep_delay": self.delays.get(name, 250)
                }
            case "GET", "backends", name, "properties":
                return 200, self._properties(name)
            case "GET", "instances", "usage":
                return 200, self.usage
            case "POST", "jobs":
                most, seconds = self.rate_limit
                if sum(time.monotonic() - each < seconds for each in self._submitted) >= most:
                    return 429, {}
                self._submitted.append(time.monotonic())
                job_id = f"job{len(self.jobs) + 1}"
                self.jobs[job_id] = json.loads(body) | {"instance": instance}
                consumed = self.usage.get("usage_consumed_seconds", 0)
                self.usage["usage_consumed_seconds"] = consumed + self.charge
                late = self.after_accepting.pop(0) if self.after_accepting else 200
                return late() if callable(late) else late, {
                    "id": job_id,
                    "backend": self.jobs[job_id]["backend"],
                }
            case "GET", "jobs":
                found = [
                    self._job(k)
                    for k, job in self.jobs.items()
                    if job["tags"] == query["tags"] and job.get("instance", instance) == instance
                ]
                found = found if query.get("sort") == ["ASC"] else found[::-1]
                return 200, {"jobs": found, "count": len(found)}
            case "GET", "jobs", job_id if (
                self.jobs.get(job_id, {"instance": ""}).get("instance", instance) == instance
            ):
                self.polled.set()
                return 200, self._job(job_id)
            case "GET", "jobs", job_id, "results":
                completed = self._job(job_id)["state"]["status"] == "Completed"
                return 200, _run(self.jobs[job_id]) if completed else {}
            case "GET", "jobs", job_id, "metrics":
                return 200, {
                    "usage": {"status": "completed", "qpu_charge_time_seconds": self.charge}
                }
            case "POST", "jobs", job_id, "cancel":
                if self._job(job_id)["state"]["status"] not in ("Queued", "Running"):
                    return 409, {}
                self.jobs[job_id]["status"] = "Cancelled"
                return 200, {}
        return 404, {}

    def _properties(self, name):
        properties = _device_file(name, "props")
        for gate in properties["gates"]:
            changes = self.calibration.get((gate["gate"], *gate["qubits"]), {})
            for each in gate["parameters"]:
                each["value"] = changes.get(each["name"], each["value"])
            gate["parameters"] = [each for each in gate["parameters"] if each["value"] is not None]
        return properties

    def _job(self, job_id):
        job = self.jobs[job_id]
        described = {"id": job_id, "backend": job["backend"], "tags": job["tags"]}
        state = {"status": job["status"]} if "status" in job else self.state
        return described | {"program": {"id": job["program_id"]}, "state": state}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = url.path.removeprefix("/experimental")
        status, reply = self.server.answer(
            self.command, path, parse_qs(url.query), body, self.headers.get("Service-CRN")
        )
        data = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


def _device_file(name, kind):
    from qiskit_ibm_runtime import fake_provider

    fake = DEVICES[name][0]
    path = Path(fake_provider.__file__).parent / "backends" / fake / f"{kind}_{fake}.json"
    return json.loads(path.read_text()) | {"backend_name": name}


def program_of(job):
    from qiskit_ibm_runtime.quantum_program.params_converters import (
        QUANTUM_PROGRAM_PARAMS_CONVERTERS,
    )

    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[job["params"]["schema_version"]]
    return converter.decoder(converter.model.model_validate(job["params"]))[0]


def _run(job):
    """Without noise, and with the same counts each time that they are fetched."""
    from ibm_quantum_schemas.common import CompressedTensorModel
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
    from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions

    program = program_of(job)
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
    data = []
    for item in run_quantum_program(AerSimulator(), program, SimulatorOptions(seed_simulator=1)):
        tensors = {
            name: CompressedTensorModel.from_numpy(bits).model_dump(mode="json")
            for name, bits in item.items()
        }
        data.append({"results": tensors, "metadata": {}})
    own = {
        key: job["params"]["quantum_program"][key] for key in ("passthrough_data", "semantic_role")
    }
    return {"schema_version": "v2.0", "data": data, "metadata": {"chunk_timing": []}} | own


if __name__ == "__main__":
    from pauli_cli.cli.main import main

    Guard().port = int(sys.argv.pop(1))
    main()
