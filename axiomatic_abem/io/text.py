"""Text as people save it, and tables of points in it."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from operator import ne
from typing import NamedTuple

import numpy as np

from .._util.types import Array

_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
_SEPARATORS = (",", ";", "\t", "|", " ")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
# A spreadsheet's error value, such as #N/A, does not start a comment.
_CELL_ERROR = r"#(?:N/A|NV\b|DIV/0|[A-Z]+[!?]|#{3,}[,;\t])"
_COMMENT = re.compile(rf"(?!{_CELL_ERROR})(?<!#)#|//|^\s*[%!]")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\x1a": None})
_LOOSE_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_UNIT = r"[^\W\d_]{1,2}|mils?|inch(?:es)?|feet|foot|[a-z]*met(?:er|re)s?|microns?|deg|rad|[%°\u2032\u2033]"
_QUANTITY = rf"(?:[xyz]\s*[=:]\s*|[~≈$€£])?{_LOOSE_NUMBER}(?:\s*(?:{_UNIT})\.?)?"
_LABEL_BEFORE, _LABEL_AFTER = r"(?:[^,;|\t:=]*[,;|\t:=]|\S+ )\s*", r"\s*[,;|\t].*| +[^\d\s]+"
# Two or three numbers with units, the axes' names or a label. Any word that follows two numbers alike is a unit.
_ANNOTATED_POINT = re.compile(
    rf"(?:{_LABEL_BEFORE})?{_QUANTITY}(?:[\s,;|]+{_QUANTITY}){{1,2}}(?:{_LABEL_AFTER})?"
    rf"|{_LOOSE_NUMBER}\s*([^\W\d]+)[\s,;|]+{_LOOSE_NUMBER}\s*\1\b.*",
    re.IGNORECASE,
)
_LONGEST_POINT = 200  # Characters. A longer line is prose.
_SINGLE = float(np.finfo(np.float32).eps)


class Table(NamedTuple):
    """The points of a text file, with their lines and the breaks between them."""

    points: Array
    lines: Array  # The number of each point's line.
    breaks: Array  # What sets each point apart from the last: empty rows, comments, or a change in another column.


def marked_encoding(raw: bytes) -> str | None:
    """What a byte order mark says, or the zero bytes of UTF-16 without one."""
    start = raw[:64]
    for zeros, others, name in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if len(start) > 8 and not any(zeros) and all(others):
            return name
    return next((name for mark, name in _MARKS if raw.startswith(mark)), None)


def decoded(raw: bytes) -> str:
    """The text with plain line ends. Bytes that are not UTF-8 are read in the Western code page of Windows."""
    text = raw.decode(marked_encoding(raw) or "utf-8", errors="replace" if marked_encoding(raw) else "surrogateescape")
    text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def normalised(raw: bytes, is_binary: bool) -> bytes:
    """Text as plain UTF-8 without trailing blanks. A binary file stays as it is."""
    if is_binary and not marked_encoding(raw):
        return raw
    return (re.sub(r"[ \t]+\n", "\n", decoded(raw).replace("\xa0", " ")).strip(" \t\n\x1a") + "\n").encode()


def statements(text: str, start: int = 1, comment: str = "#") -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any."""
    plain = re.sub(f"(?m)(?:{comment}).*", "", text.translate(_LOOKALIKES).rstrip("\0"))
    return ((number, words) for number, line in enumerate(plain.split("\n"), start) if (words := line.split()))


def as_single_if_harmless(points: Array) -> Array:
    """Text that declares single precision is rounded to it, unless it lies so far out that its shape would suffer."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = points.astype(np.float32).astype(float)
        return (
            single if len(points) and abs(single - points).max() <= _SINGLE * np.ptp(points, axis=0).max() else points
        )


def points_in(text: str, in_a_plane: bool = True) -> Table:
    """A row for each point. All usual separators and both decimal marks are tried, and must not disagree."""
    lines = [_COMMENT.split(line)[0].strip() for line in text.translate(_LOOKALIKES).split("\n")]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(",;|\t\"' ")]
    tables, failures = [], []
    for separator in _SEPARATORS:
        for decimal in ".,":
            try:
                tables.append(_table(numbered, separator, decimal, in_a_plane))
            except _RowError as error:
                failures.append(error.args)
    if not tables:
        raise ValueError(max(failures, key=lambda failure: failure[0])[1])
    if any(not np.array_equal(table.points, tables[0].points) for table in tables):
        raise ValueError(
            "its columns can be read in more than one way; separate them by commas, and use a decimal point"
        )
    return tables[0]


class _RowError(Exception):
    """How far one way of reading came, and what stopped it."""


def _fields(line: str, separator: str) -> list[str]:
    line = line.strip("()[]") if line[0] in "([" else line
    fields = line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    fields = [field.strip().strip("\"'").strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _number(field: str, decimal: str) -> float | None:
    if decimal == "," and "." in field:
        return None
    plain = field.replace(decimal, ".")
    return float(plain.lower().replace("d", "e")) if _NUMBER.fullmatch(plain) else None


def _is_heading(fields: list[str], decimal: str) -> bool:
    """A mistyped first point must not pass for a heading."""
    if any(field.lower().lstrip("+-") in ("nan", "inf", "n/a", "na") or field.startswith("#") for field in fields):
        return False
    has_numbers = any(_number(field, decimal) is not None for field in fields)
    first = next((field for field in fields if field), "")
    return bool(re.search(r"[^\W\d]{2}", first)) or not (has_numbers or re.match(r"[+-]?[.,]?\d", first))


def _refuse_annotated_points(headings: list[tuple[int, str]]) -> None:
    """Lines just above the first point that look like points are no headings."""
    found = None
    for number, line in reversed(headings):
        if len(line) > _LONGEST_POINT or not _ANNOTATED_POINT.fullmatch(re.sub(r"""["'()\[\]{}]""", "", line).strip()):
            break
        found = f"line {number}, {line[:60]!r}, looks like a point with units or a label"
    if found:
        raise _RowError(0, f"{found}; leave only its numbers, or if it is a title, start it with #")


def _named_columns(fields: list[str]) -> list[int] | None:
    names = [re.sub(r"[\s_(\[/].*", "", field.lower()) for field in fields]
    return [names.index(axis) for axis in "xyz" if axis in names] if {"x", "y"} <= set(names) else None


def _table(lines: list[tuple[int, str]], separator: str, decimal: str, in_a_plane: bool) -> Table:
    rows: list[list[float | None]] = []
    columns, width, commas = None, 0, []
    headings, others = list[tuple[int, str]](), list[list[str]]()
    for number, line in lines:
        fields = _fields(line, separator)
        if not rows and columns is None and _is_heading(fields, decimal):
            columns = _named_columns(fields)
            headings.append((number, line))
            continue
        if columns is None and not fields[0] and len(fields) > 2:
            fields = [field for field in fields if field]
        chosen = fields if columns is None else [fields[k] if k < len(fields) else "" for k in columns]
        row = [_number(field, decimal) for field in chosen]
        if not rows and all(value is None for value in row) and _is_heading(fields, decimal):
            headings.append((number, line))  # A line of units.
            continue
        if not rows:
            _refuse_annotated_points(headings)
        width = width or len(fields)
        is_ragged = len(fields) != width and (columns is None or len(fields) == 2 * len(row))
        if None in row or len(row) not in (2, 3) or is_ragged:
            cause = f"line {number}, {line[:60]!r}, is not a point like the others: x, y and perhaps z"
            raise _RowError(len(rows), cause)
        rows.append(row)
        others.append([field for k, field in enumerate(fields) if columns and k not in columns])
        commas += [field for field in chosen if "," in field]
    if not rows:
        _refuse_annotated_points(headings)
        raise _RowError(-1, "it holds no points")
    if commas and separator != ";" and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", field) for field in commas):
        raise _RowError(len(rows), f"in {commas[0]!r} the comma may mark decimals or thousands; use a decimal point")
    table = np.array(rows, float)
    if in_a_plane and columns is None and table.shape[1] == 3 and np.ptp(table, axis=0).all():
        raise _RowError(len(rows), "it has three columns and none is constant; name those of x and y in a header")
    numbers = np.array([number for number, _ in lines[len(headings) :]])
    breaks = np.diff(numbers) + np.array([sum(map(ne, *pair)) for pair in pairwise(others)], int)
    return Table(table, numbers, np.append(0, breaks - min(breaks, default=0)))  # What all rows have is no break.
