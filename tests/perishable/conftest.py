import pytest

from cpinv.core import clock
from cpinv.perishable.heuristic import beam


@pytest.fixture(autouse=True)
def long_grace(monkeypatch):
    """So that what a stopped solve returns does not depend on how busy the machine is."""
    monkeypatch.setattr(clock, "GRACE", 600)
    monkeypatch.setattr(beam, "_GREEDY_GRACE", 600)
