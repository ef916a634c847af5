import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_an_environment_from_too_old_a_python_is_made_anew(shell, root):
    shell(f"cp {root}/Makefile . && mkdir -p .venv/bin && touch .venv/pyvenv.cfg")
    for name in "old-python", ".venv/bin/python":
        Path(name).write_text("#!/bin/sh\nexit 1\n")
        Path(name).chmod(0o755)
    refusal = shell("make environment PYTHON=./old-python", check=False)
    assert refusal.status and "3.11" in refusal.err and "PYTHON=" in refusal.err
    shell(f"make environment PYTHON={sys.executable}")
    assert shell(".venv/bin/python -c 'print(6 * 7)'").out == "42\n"
