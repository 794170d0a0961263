"""Tables as aligned text."""

import math
from collections.abc import Sequence

from attrs import frozen


def format_cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.4g}"
    return str(value)


@frozen
class Table:
    """Rows under a header, and notes below. A number that is not known shows as a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        cells = [list(self.header), *([format_cell(value) for value in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, *([""] if self.notes else []), *self.notes])
