"""Tables as aligned text, HTML, LaTeX and CSV."""

import csv
import html
import io
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from attrs import frozen

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {"[": "{[}", "*": "{*}", "\n": " ", "\r": " "}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.4g}"
    return f"{value:.4g}" if isinstance(value, complex) else str(value)


def _latex_cell(value: object) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", _cell(value)) + "$"
    return "".join(_LATEX.get(character, character) for character in _cell(value))


def _csv_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def _csv_line(row: Sequence[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(map(_csv_cell, row))  # It quotes only what its terminator holds.
    return text.getvalue().removesuffix("\r\n") + "\n"


@frozen(repr=False)
class Table:
    """Rows under a header, and notes below. A number that is not known shows as a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        cells = [list(self.header), *([_cell(value) for value in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, *([""] if self.notes else []), *self.notes])

    def _repr_html_(self) -> str:
        rows = [("th", self.header), *(("td", row) for row in self.rows)]
        lines = ["".join(f"<{tag}>{html.escape(_cell(value))}</{tag}>" for value in row) for tag, row in rows]
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>{notes}"

    def latex(self, caption: str | None = None) -> str:
        """A ``tabular`` that needs no package, inside a ``table`` if there is a caption. All text is escaped."""
        header, *rows = [" & ".join(map(_latex_cell, row)) + r" \\" for row in [self.header, *self.rows]]
        columns = "".join("l" if isinstance(value, str) else "r" for value in [*self.rows, self.header][0])
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        if caption is not None:
            lines = [r"\begin{table}", r"\centering", *lines, rf"\caption{{{_latex_cell(caption)}}}", r"\end{table}"]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        """With all digits, and nothing where a number is not known."""
        return "".join(_csv_line(row) for row in [self.header, *self.rows])


class Tabular(ABC):
    """Shows as its table, in a terminal and in a notebook."""

    __slots__ = ()

    @abstractmethod
    def table(self) -> Table:
        """What is printed, for export to LaTeX or CSV."""

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
