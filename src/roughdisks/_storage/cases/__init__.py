"""Case files, in TOML."""
