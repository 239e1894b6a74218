"""Finding the next event. None of it changes a result."""
