"""Input checks, errors, safe files, signals and progress."""
