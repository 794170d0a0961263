"""The command line."""

import sys
import warnings
from collections.abc import Sequence

from .arguments import parser
from .errors import one_line

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 on success, 1 if an axiom is refuted, 2 on an error and 130 on an interrupt."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            options = parser().parse_args(arguments)
            return int(options.command(options))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        print(f"axiomatic-abem: error: {one_line(error)}", file=sys.stderr)
        return 2
