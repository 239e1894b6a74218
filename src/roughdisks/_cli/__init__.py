"""The command line: it parses, calls the library and prints."""

from roughdisks._cli.commands import main, script

__all__ = ["main", "script"]
