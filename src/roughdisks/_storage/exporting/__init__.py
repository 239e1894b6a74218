"""A run's frames, in the files of other programs."""
