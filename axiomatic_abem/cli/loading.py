"""Users' estimators and data, named on the command line."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import axiomatic_abem


def load_object(reference: str) -> Any:
    """What ``file.py:name`` or ``module:name`` stands for."""
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise ValueError(f"{reference!r} must have the form file.py:name or module:name")
    module = _from_file(Path(source)) if source.lower().endswith(".py") else _from_module(source)
    if not hasattr(module, name):
        raise ValueError(f"{source} defines no {name!r}")
    return getattr(module, name)


def built_in_estimators() -> dict[str, type]:
    library = {name: getattr(axiomatic_abem, name) for name in dir(axiomatic_abem) if name[0].isupper()}
    return {name: kind for name, kind in library.items() if ".estimators." in getattr(kind, "__module__", "")}


def load_estimator(reference: str) -> Any:
    """A user's class or instance, or a built-in class by its bare name."""
    if ":" in reference or reference.lower().endswith(".py"):
        found = load_object(reference)
    else:
        built_in = built_in_estimators()
        if reference not in built_in:
            raise ValueError(
                f"there is no estimator {reference!r}; give file.py:Class, module:Class or one of {', '.join(built_in)}"
            )
        found = built_in[reference]
    return found() if isinstance(found, type) else found


def _from_module(name: str) -> ModuleType:
    _search(Path.cwd())
    return importlib.import_module(name)


def _from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    path = path.resolve()
    name = f"_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"  # The file's own name may be a library's.
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise ImportError(f"{path.name} cannot be imported")
        _search(path.parent)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _search(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
