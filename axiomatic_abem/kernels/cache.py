"""The cache of compiled kernels.

Numba's own watches only a kernel's file, not those of the functions that it calls. This one is named after all
kernel sources, so an upgrade never meets an old entry.
"""

import contextlib
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache


@cache
def sources_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(source.read_bytes() for source in sources)).hexdigest()[:16]


class _Naming(CompileResultCacheImpl):  # type: ignore[misc]
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        self.function_name = fullname
        return f"{super().get_filename_base(fullname, abiflags)}.{sources_digest()}"


class KernelCache(FunctionCache):  # type: ignore[misc]
    """It raises a RuntimeError if there is no folder to write to."""

    _impl_class = _Naming

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk only costs another compilation.
            super().save_overload(signature, compiled)
            for entry in Path(self.cache_path).glob(f"{self._impl.function_name}-*.nb[ic]"):
                if sources_digest() not in entry.name:
                    entry.unlink()
