"""Reading text as people save it, and writing files so that nothing is ever lost."""

import codecs
import errno
import gzip
import io
import os
import re
import stat
import sys
import tempfile
import time
import warnings
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from roughdisks._support.errors import SimulationError

PathLike = str | os.PathLike[str]

HDF5_SIGNATURE, GZIP_SIGNATURE = b"\x89HDF\r\n\x1a\n", b"\x1f\x8b"
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_ODD_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
_ODD_SPACES |= dict.fromkeys([0x200B, 0x2060, 0xFEFF], "")
_QUOTED_OR_ODD_SPACE = re.compile(rf"""(?P<quoted>"[^"\n]*"|'[^'\n]*')|[{"".join(map(chr, _ODD_SPACES))}]""")

RENAME_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1, 2, 2, 4)  # seconds
_BLOCKED = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, 524)  # 524 is Linux's ENOTSUPP
_ACCESS_LIST = "system.posix_acl_access"
_unlocked: list[Path] = []  # the first lock that couldn't be had


def as_path(key: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{key} must be a path, not a {type(value).__name__}")
    return Path(value)


def read_text(path: Path, most_bytes: int) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark, and with any line ends.

    Odd spaces become plain ones, except between quotes, where they may be part of a file's name.
    """
    try:
        with open(path, "rb") as file:
            raw = (
                file.read(most_bytes + 1) if not path.is_file() or path.stat().st_size <= most_bytes else None
            )
    except OSError as error:
        raise ValueError(f"can't read {path}: {error.strerror}") from None
    if raw is None or len(raw) > most_bytes:
        raise ValueError(f"{path} is too large: must be at most {most_bytes // 2**20} MiB")
    if raw.startswith(HDF5_SIGNATURE):
        raise ValueError(f"{path} is HDF5, not text: a run file goes with `roughdisks resume` or `show`")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, line {line}: this isn't {encoding.upper()} text; save it as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found["quoted"] or plain_spaces(found[0]), text)


def read_lines(path: Path) -> Generator[str, None, None]:
    """As `read_text`, for a file of any size, perhaps gzipped: its lines with their ends, as needed.

    A gzip file that a killed job left without its end gives the lines that are whole.
    """
    try:
        with open(path, "rb") as file:
            raw: Any = gzip.open(file) if file.peek(2).startswith(GZIP_SIGNATURE) else file  # noqa: SIM115
            with io.TextIOWrapper(raw, _encoding(raw.peek(4)), errors="replace") as lines:
                for line in lines:
                    yield plain_spaces(line).rstrip("\x1a\0")
    except EOFError:
        return
    except (OSError, zlib.error) as error:
        raise ValueError(f"can't read {path}: {getattr(error, 'strerror', None) or error}") from None


def _encoding(start: bytes) -> str:
    encoding = next((name for name, marks in _MARKS.items() if start.startswith(marks)), "utf-8")
    if encoding == "utf-8" and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def plain_spaces(text: str) -> str:
    """Pasted text brings non-breaking and other spaces that look like plain ones, or like nothing."""
    return text if text.isascii() else text.translate(_ODD_SPACES)


def check_output(path: Path, overwrite: bool, advice: str = "") -> None:
    """Refuse, before any work, a file that can't or mustn't be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: must be the name of a file")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"can't write {path}: {path.parent} must be a folder that you can write to")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a device or a pipe: must be the name of an ordinary file")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists: {advice}choose another name, or allow it with --overwrite")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"can't make the folder {folder}: {error.strerror}") from None


def picture_format(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise ValueError(f"the picture {path} must end in .png, .pdf or .svg")
    return suffix


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to. It takes the place of `path` in one step, once it is whole on disk.

    The new file has the permissions of the old one.
    """
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        temporary.unlink(missing_ok=True)
        if path.exists():  # a private file's successor is private from its first byte
            temporary.touch(0o600)
        yield temporary
        with open(temporary, "rb+") as file:
            copy_permissions(path, temporary)
            os.fsync(file.fileno())
        _rename(temporary, path)
    except OSError as error:
        raise write_failure(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # makes the new name survive a power cut, where folders can be opened
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def copy_permissions(source: Path, target: Path) -> None:
    """As far as the file system and this user's rights allow."""
    with suppress(OSError):
        old = source.stat()
        for owner in (-1, old.st_uid):  # the group; and the owner, which only root can keep
            with suppress(OSError, AttributeError):
                os.chown(target, owner, old.st_gid)
        with suppress(OSError, AttributeError):
            os.setxattr(target, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
        target.chmod(stat.S_IMODE(old.st_mode))


def _rename(source: Path, target: Path) -> None:
    """On Windows and its shares, a reader or a virus scanner blocks this while it has the file open."""
    for pause in RENAME_PAUSES:
        try:
            return os.replace(source, target)
        except OSError as error:
            if error.errno not in _BLOCKED and not isinstance(error, PermissionError):
                raise
        time.sleep(pause)
    os.replace(source, target)


def write_failure(path: Path, error: OSError) -> SimulationError:
    return SimulationError(f"can't write {path}: {error.strerror or error}")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse if another process is writing `path`. The system frees the lock however a process ends.

    On a file system without locks, warn once and go on.
    """
    import filelock

    resolved = path.resolve()
    lock_file = resolved.with_name(f".{resolved.name}.lock")
    lock = filelock.FileLock(lock_file)
    try:
        _try_locking_in(lock_file.parent)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(
            f"{path} is being written by another run, which holds the lock {lock_file}: "
            "wait for it, or stop it"
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise SimulationError(
                f"can't write {path}: can't take its lock {lock_file}: {error.strerror or error}"
            ) from None
        if not _unlocked:
            _unlocked.append(lock_file)
            warnings.warn(
                f"can't lock {lock_file} ({error.strerror}): going on without locks, so see to it yourself "
                "that no two runs write the same file",
                RuntimeWarning,
                stacklevel=3,
            )
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                lock_file.unlink()
            lock.release()


def _try_locking_in(folder: Path) -> None:
    """Raises what the file system says of locks.

    filelock would take that for another's lock, or fall back on a marker file that outlives a killed run.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
