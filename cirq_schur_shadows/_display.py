"""Tables for terminals and notebooks."""

from __future__ import annotations

import abc
import html
from collections.abc import Sequence
from typing import Any


class Tabular(abc.ABC):
    """Prints as a table. Every cell is plain text, whatever it contains."""

    @abc.abstractmethod
    def _table(self) -> Sequence[Sequence[str]]:
        """Return the cells, row by row, starting with the header."""

    def __str__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        lines = []
        for number, row in enumerate(self._table()):
            tag = "td" if number else "th"
            lines.append("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row))
        # The classes stop a notebook from reading dollar signs in a name as mathematics.
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'
