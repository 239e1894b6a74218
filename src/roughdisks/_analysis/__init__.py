"""From samples to results: error bars, the comparison with theory, and warnings."""
