"""Writing on shared machines."""

import errno
import fcntl
import os
import stat

import pytest

from roughdisks import SimulationError
from roughdisks._support import files


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, 524])
def test_without_locks_it_warns_once_and_goes_on(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(files, "_unlocked", [])
    (tmp_path / ".a.lock").touch()  # as a killed run leaves it
    with pytest.warns(RuntimeWarning, match=r"\.a\.lock") as caught:
        for name in "ab":
            with files.sole_writer(tmp_path / name):
                files.write_text(tmp_path / name, name)
    assert len(caught) == 1 and (tmp_path / "b").read_text() == "b"


def test_a_held_lock_is_named(tmp_path):
    path = tmp_path / "a"
    with files.sole_writer(path), pytest.raises(ValueError, match=r"\.a\.lock"), files.sole_writer(path):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_permissions_are_kept(tmp_path, mode):
    path = tmp_path / "a"
    files.write_text(path, "old")
    path.chmod(mode)
    with files.replacing(path) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert stat.S_IMODE(path.stat().st_mode) == mode and path.read_text() == "new"


def test_a_blocked_rename_is_retried_but_not_for_ever(tmp_path, monkeypatch):
    rename, blocks, path = os.replace, [1] * 3, tmp_path / "a"

    def blocked(*paths):
        if blocks and blocks.pop():
            raise PermissionError(errno.EACCES, "in use")
        rename(*paths)

    monkeypatch.setattr(os, "replace", blocked)
    monkeypatch.setattr(files, "RENAME_PAUSES", [0] * 5)
    files.write_text(path, "first")
    blocks += [1] * 99
    with pytest.raises(SimulationError, match="in use"):
        files.write_text(path, "second")
    assert path.read_text() == "first" and list(tmp_path.iterdir()) == [path]
