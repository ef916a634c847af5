"""A pytest plugin that skips each file and test that imports Qiskit, or another absent peer."""

import pytest

PEERS = {"cirq", "dask", "distributed", "openfermion", "pennylane", "qiskit", "qutip", "requests"}


def skip_if_a_peer_is_missing(report):
    """Turn a failure into a skip, also where it was a command in a shell that lacked the peer."""
    text = str(report.longrepr) if report.failed else ""
    if any(f"No module named '{name}" in text or f"needs {name};" in text for name in PEERS):
        report.outcome, report.longrepr = "skipped", (report.nodeid, 0, "a peer is not installed")
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return skip_if_a_peer_is_missing((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return skip_if_a_peer_is_missing((yield))
