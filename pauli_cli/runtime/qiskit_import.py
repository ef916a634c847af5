"""Importing Qiskit late, from any thread.

If the thread that first imported Qiskit ends, Qiskit's next use crashes the interpreter. We import
it only where it is needed, which may be in a user's passing thread; so one that stays does it.
"""

import sys
import threading
from contextlib import suppress
from importlib import import_module


def import_qiskit() -> None:
    """To be called before the first `from qiskit import …` on any way through the library."""
    if "qiskit" in sys.modules or threading.current_thread() is threading.main_thread():
        return
    imported = threading.Event()

    def import_and_stay() -> None:
        with suppress(Exception):  # the caller's own import will report it
            import_module("qiskit")
        imported.set()
        threading.Event().wait()

    threading.Thread(target=import_and_stay, name="pauli-qiskit", daemon=True).start()
    imported.wait()
