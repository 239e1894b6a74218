"""One gas on several threads: its tiles, and the replay of their collisions."""
