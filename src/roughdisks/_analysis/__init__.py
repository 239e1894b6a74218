"""From what a run has recorded to its result: measure, test for settling, predict, judge, show."""
