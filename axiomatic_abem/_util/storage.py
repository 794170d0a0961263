"""Versioned JSON files, written atomically."""

import json
import math
import os
import shutil
import stat
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

T = TypeVar("T")
PathLike: TypeAlias = str | os.PathLike[str]

# Each kind of file keeps its version until it gains a field, so that older releases can read it as long as possible.
VERSIONS = {"history": 2, "checkpoint": 3, "report": 3, "counterexample": 3}
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def require_replaceable(path: PathLike) -> None:
    """A rename asks only the folder for permission, and root may write anything, so the file's mode is read too."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if target.exists() and not (target.stat().st_mode & _WRITE_BITS and os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it is read-only")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: its folder is read-only")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A file to write to, which takes the place of ``path`` only once it is whole. Links and the mode stay."""
    require_replaceable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}{Path(path).suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def save(path: PathLike, kind: str, content: dict[str, Any]) -> str:
    """Write the content as JSON with its kind and version, and return the text."""
    text = json.dumps({"format": f"axiomatic-abem {kind}", "version": VERSIONS[kind]} | plain(content), allow_nan=False)
    write_text(path, text + "\n")
    return text + "\n"


def load(path: PathLike, kind: str, build: Callable[[dict[str, Any]], T]) -> T:
    try:
        content = json.loads(Path(path).read_bytes())
        found, version = content["format"], int(content["version"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise ValueError(f"{path} is damaged, or is not a {kind} of axiomatic-abem") from None
    if found != f"axiomatic-abem {kind}":
        raise ValueError(f"{path} holds an {found}, not a {kind}")
    if version > (newest := VERSIONS[kind]):
        raise ValueError(
            f"{path} has format version {version}, newer than this library's {newest}; upgrade axiomatic-abem"
        )
    try:
        return build(content)
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"{path} is a damaged {kind}: {error!r}") from None


def number_from(stored: float | str | list[float | str]) -> complex:
    """A stored number: a float, or a complex one if it was stored as a pair."""
    return complex(*map(float, stored)) if isinstance(stored, list) else float(stored)


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity. They become the strings that ``float`` reads back, and a complex number a pair."""
    if isinstance(value, complex):
        return [plain(float(value.real)), plain(float(value.imag))]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "iub" else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
