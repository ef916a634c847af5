import logging

import pytest


@pytest.fixture
def said(caplog):
    """The library's notices."""
    caplog.set_level(logging.INFO, "pauli_cli")
    return caplog
