"""Whether a run has settled, what to warn of, and whether it is right."""
