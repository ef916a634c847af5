"""Importing Qiskit safely from any thread.

If the thread that first imported Qiskit ends, Qiskit's next use crashes the interpreter. We import
it only when it is needed, which may be on a short-lived thread of the user's. So a daemon thread
that never ends does the import.
"""

import sys
import threading
from contextlib import suppress
from importlib import import_module


def import_qiskit() -> None:
    """Import Qiskit on a thread that never ends, unless this is the main thread.

    Call it before any `from qiskit import …` that may be the first.
    """
    if "qiskit" in sys.modules or threading.current_thread() is threading.main_thread():
        return
    imported = threading.Event()

    def import_and_stay() -> None:
        with suppress(Exception):  # the caller's own import raises it again
            import_module("qiskit")
        imported.set()
        threading.Event().wait()

    threading.Thread(target=import_and_stay, name="pauli-qiskit", daemon=True).start()
    imported.wait()
