"""The one place where bytes become text, and text becomes JSON."""

import codecs
import json
import re
from typing import Any

import numpy as np

from cutsolver.runtime.constants import MAX_NESTING
from cutsolver.runtime.errors import InputError, quote, warn

_HEAD_LENGTH = 100_000
"""More lets a format be recognised below longer comments, and costs time for every file."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_JSON_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, with plain newlines and no byte-order mark."""
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen or b"\0" in data:
            raise InputError(f"line {line}: this is not {chosen or 'readable'} text") from None
        # The code page can only change how ids and names are spelled, never a number.
        warn(f"line {line} is not UTF-8; read as Windows-1252, unless --encoding names another")
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    except ValueError:
        raise InputError(f"unknown encoding {quote(encoding)}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is binary data in no format that cutsolver reads")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def declared_xml_encoding(data: bytes) -> str | None:
    """The code page that an XML declaration names, if it names one."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    if declared is None:
        return None
    encoding = declared[1].decode()
    # Bytes that we could match are not UTF-16, whatever they claim.
    return None if encoding.lower().startswith("utf") else encoding


def head_of(text: str) -> str:
    """The start of a text, by which its format is recognised."""
    return text.lstrip()[:_HEAD_LENGTH]


def parse_json(text: str) -> Any:
    """The JSON document in `text`. A repeated key, or deep nesting, is an error."""
    if _nesting_depth(text) > MAX_NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: broken JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("broken JSON: a whole number has thousands of digits") from None


def _nesting_depth(text: str) -> int:
    """The most brackets that are open at once, outside strings."""
    brackets = _JSON_STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    opens = np.isin(np.frombuffer(brackets, np.uint8), tuple(b"[{"))
    steps = np.where(opens, np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {quote(key)} is given twice in {quote(fields)}")
        fields[key] = value
    return fields


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and head.count(0) < 0.55 * len(head):
            return encoding
    return None


_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""For each byte that is not UTF-8, so that one pasted letter spoils none of the others."""
