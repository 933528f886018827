"""Markdown tables, and the blocks of docs/benchmarks.md that hold them."""
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

Cell = str | int | float


def figure(value: Cell) -> str:
    """Text as it is, whole numbers in full, and others to three or more digits."""
    if isinstance(value, str):
        return value
    if isinstance(value, int) or value == 0 or not math.isfinite(value):
        return f"{value:,.0f}"
    exponent = int(f"{value:.2e}".partition("e")[2])  # after rounding, or 0.9996 would be 1.000
    decimals = max(2 - exponent, 0)
    return f"{value:,.{decimals}f}"


@dataclass
class Table:
    """`name` is also that of its block: `<!-- bench:NAME -->` to `<!-- /bench:NAME -->`."""

    name: str
    columns: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)

    def add(self, *cells: Cell) -> None:
        if len(cells) != len(self.columns):
            raise ValueError(f"{self.name}: {len(cells)} cells for {len(self.columns)} columns")
        self.rows.append(cells)

    def markdown(self) -> str:
        """Padded, so that it also reads well in a terminal."""
        texts = [list(self.columns), *([figure(cell) for cell in row] for row in self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*texts)]
        texts.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
        lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in texts)
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def replace_block(page: Path, name: str, text: str) -> bool:
    """Puts `text` between the markers of `name`. False when the page has no such block."""
    begin, end = f"<!-- bench:{name} -->", f"<!-- /bench:{name} -->"
    block = re.compile(f"{re.escape(begin)}.*?{re.escape(end)}", re.DOTALL)
    updated, found = block.subn(lambda _: f"{begin}\n\n{text}\n{end}", page.read_text())
    if found:
        page.write_text(updated)
    return found > 0
