"""Reading and writing whole files: standard input, gzip, size limits and atomic output."""

import gzip
import io
import json
import os
import secrets
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from cutsolver.runtime.constants import MAX_FILE_BYTES
from cutsolver.runtime.errors import InputError, quote

Source: TypeAlias = str | os.PathLike[str]

Screen: TypeAlias = Callable[[bytes], None]
"""Looks at the first bytes of a file, and may refuse it."""

_CHUNK = 2**24
"""Bytes to read at once. More take fewer calls, and more memory before a file can be refused."""


def label(source: Source) -> str:
    """What messages call a file."""
    return "standard input" if os.fspath(source) == "-" else os.fspath(source)


def stem(source: Source) -> str:
    """The file's name without its folder and its suffixes."""
    if os.fspath(source) == "-":
        return "network"
    return Path(Path(source).name.removesuffix(".gz")).stem


def read_bytes(source: Source, screen: Screen = lambda _: None, most: int | None = None) -> bytes:
    """A file's content, or standard input's for '-', unpacked if it is gzipped.

    `screen` sees the first bytes, and may refuse the file before the rest takes memory.
    """
    try:
        if os.fspath(source) == "-":
            data = b"".join(_checked_chunks(sys.stdin.buffer, screen, most))
        else:
            with open(source, "rb") as file:
                require_size(os.fstat(file.fileno()).st_size, most)
                data = b"".join(_checked_chunks(file, screen, most))
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {(error.strerror or str(error)).lower()}") from None
    return _gunzip(data, screen, most) if data[:2] == b"\x1f\x8b" else data


@contextmanager
def damage_named() -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # The libraries raise a dozen kinds on a damaged file.
        raise InputError(f"the file is damaged or cut short ({quote(str(error), 120)})") from None


def require_size(size: int, most: int | None = None) -> None:
    most = most or MAX_FILE_BYTES
    if size > most:
        raise InputError(f"the content is too large: over the limit of {most:,} bytes")


def require_writable(target: Source) -> None:
    """Refuse a target that cannot be written: now, and not after hours of solving."""
    path = Path(target)
    with writing(target):
        if path.is_dir():
            raise InputError(f"{target}: cannot be written: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{target}: cannot be written: permission denied")
        if not _is_device(path):
            temporary = _temporary_beside(path)
            temporary.touch()
            temporary.unlink()


def make_folder(folder: Path) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def replacing(target: Source) -> Iterator[Path]:
    """A temporary file to write to, which takes the target's place only once it is complete."""
    path = Path(target)
    with writing(target):
        if _is_device(path):
            yield path
            return
        temporary = _temporary_beside(path)
        try:
            yield temporary
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            temporary.replace(path.resolve())
        finally:
            temporary.unlink(missing_ok=True)


def write_text(target: Source, text: str) -> None:
    """Write UTF-8, gzipped if the name ends in .gz."""
    data = text.encode("utf-8", "backslashreplace")
    write_bytes(target, gzip.compress(data, 6) if os.fspath(target).endswith(".gz") else data)


def write_bytes(target: Source, data: bytes) -> None:
    """Libraries write to memory and we write to disk, since not all of them notice a failure."""
    with replacing(target) as temporary:
        temporary.write_bytes(data)


@contextmanager
def writing(target: Source) -> Iterator[None]:
    """Turn an error of the operating system into an `InputError` that names the target."""
    try:
        yield
    except OSError as error:
        cause = "no such folder" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{target}: cannot be written: {str(cause or error).lower()}") from None


def _is_device(path: Path) -> bool:
    """Such as /dev/null or a pipe, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


def _temporary_beside(path: Path) -> Path:
    # The suffix stays, since libraries choose a format by it.
    return path.resolve().with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")


def _checked_chunks(
    file: IO[bytes] | gzip.GzipFile, screen: Screen, most: int | None
) -> Iterator[bytes]:
    """The file in pieces, unless `screen` refuses the first, or they grow over `most` bytes."""
    size = 0
    while chunk := file.read(_CHUNK):
        if size == 0:
            screen(chunk)
        size += len(chunk)
        require_size(size, most)
        yield chunk


def _gunzip(data: bytes, screen: Screen, most: int | None) -> bytes:
    try:
        # A first pass keeps nothing, so that an oversized file is refused before it takes memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            for _ in _checked_chunks(file, screen, most):
                pass
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error})") from None


def write_compact(target: Source, document: dict[str, Any]) -> None:
    """Write a JSON document on one line."""
    write_text(target, json.dumps(document, separators=(",", ":")) + "\n")
