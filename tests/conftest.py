import signal

from hypothesis import settings

from roughdisks._support import signals

# Seeded and quick, and with no deadline: a first call may compile.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

# The commands under test would inherit a signal that is ignored here, as in a background job.
for number in signals.STOPPING:
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The validation takes minutes. Left to the end, it would keep every other worker idle."""
    items.sort(key=lambda item: item.path.parent.name != "validation")
