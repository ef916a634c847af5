import pytest

from pauli_cli.solvers.exact import thresholds


@pytest.fixture
def set_thresholds(monkeypatch):
    """Lets a small operator take the methods of a large one."""

    def set_them(**values):
        for name, value in values.items():
            monkeypatch.setattr(thresholds, name, value)

    return set_them


@pytest.fixture
def only_lanczos(set_thresholds):
    set_thresholds(DENSE_FIRST=16, DENSE_AS_LAST_RESORT=0)
