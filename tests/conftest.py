import signal

import pytest
from hypothesis import settings

from roughdisks._analysis.predictions import boltzmann_solution
from roughdisks._support import signals
from roughdisks.theory._boltzmann import refinement

# Seeded and quick, and with no deadline: a first call may compile.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

# The commands under test would inherit a signal that is ignored here, as in a background job.
for number in signals.STOPPING:
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, signal.default_int_handler)


@pytest.fixture
def coarse_solver(monkeypatch):
    """The Boltzmann solver stops at its first grid: for tests that don't look at its values."""

    def estimates(pairs):
        state = next(refinement.solutions(pairs, refinement.maxwellian_state(pairs)))
        yield refinement.Refined(state, state, refinement.WANTED_ERROR)

    monkeypatch.setattr(refinement, "estimates", estimates)
    monkeypatch.setattr(boltzmann_solution, "_remembered", {})


def pytest_collection_modifyitems(items):
    """The validation takes longest. Left to the end, it would keep every other worker idle."""
    items.sort(key=lambda item: item.path.parent.name != "validation")
