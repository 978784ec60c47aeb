"""Writing files so that a crash loses nothing, and reading text however it was saved."""

import codecs
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from shields.errors import FileError, SettingError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_text(path: Path) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with any line ends. A byte that fits none becomes U+FFFD."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    return data.decode(encoding_of(data), "replace").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(start: bytes) -> str:
    """Of a text that begins with these bytes."""
    unmarked = "utf-16-le" if start[1:2] == b"\0" else "utf-16-be" if start[:1] == b"\0" else "utf-8"
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def free_name(stem: str, suffix: str = "") -> Path:
    """The first of stem, stem-2, stem-3 and so on that does not exist yet."""
    names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def is_taken(folder: Path) -> bool:
    """Whether something other than an empty folder is there."""
    return folder.exists() and (not folder.is_dir() or any(folder.iterdir()))


def check_out_file(path: Path, force: bool) -> None:
    """Refuse a command's --out before the work is done, not after."""
    if path.is_dir():
        raise SettingError(f"--out takes a file, and {path} is a folder")
    if path.exists() and not force:
        raise SettingError(f"{path} exists already; choose another --out, or replace it with --force")
    if not path.parent.is_dir():
        raise SettingError(f"cannot write {path}, because the folder {path.parent} does not exist; create it")
