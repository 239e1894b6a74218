"""Reading text as people save it, and writing files so that nothing is ever lost."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roughdisks._support.errors import SimulationError

PathLike = str | os.PathLike[str]

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def as_path(key: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{key} must be a path, not a {type(value).__name__}")
    return Path(value)


def read_text(path: Path, most_bytes: int) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark, and with any line ends."""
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
    encoding = next((name for name, marks in _MARKS.items() if raw.startswith(marks)), "utf-8")
    if encoding == "utf-8" and raw[:2].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, line {line}: this isn't {encoding.upper()} text; save it as UTF-8"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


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
    """A temporary name to write to. It takes the place of `path` in one step, once it is whole on disk."""
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, path)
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


def write_failure(path: Path, error: OSError) -> SimulationError:
    return SimulationError(f"can't write {path}: {error.strerror or error}")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse if another process is writing `path`. The system frees the lock however a process ends."""
    import filelock

    resolved = path.resolve()
    lock = filelock.FileLock(resolved.with_name(f".{resolved.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"{path} is being written by another run: wait for it, or stop it") from None
    except OSError as error:
        raise write_failure(path, error) from None
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()
