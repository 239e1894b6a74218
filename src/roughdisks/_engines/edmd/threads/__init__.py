"""One gas on several threads. Start at `speculation`."""
