from hypothesis import settings

# Seeded and quick, and with no deadline: a first call may compile.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")
