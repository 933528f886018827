"""Line plots as SVG."""
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape

WIDTH, HEIGHT = 640, 360
LEFT, RIGHT, TOP, BOTTOM = 70, 490, 40, 310

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]


class Axis:
    """Maps values to pixels, between round ticks."""

    def __init__(self, values: Sequence[float], log: bool, start: int, end: int) -> None:
        self.log, self.start, self.end = log, start, end
        low, high = self.scaled(min(values)), self.scaled(max(values))
        step = 1.0 if log else self.round_step(high - low)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        self.low, self.high = first * step, last * step
        self.ticks = [10.0**i if log else i * step for i in range(first, last + 1)]

    @staticmethod
    def round_step(span: float) -> float:
        least = (span or 1) / 6
        power = 10.0 ** math.floor(math.log10(least))
        return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)

    def scaled(self, value: float) -> float:
        return math.log10(value) if self.log else value

    def pixel(self, value: float) -> float:
        share = (self.scaled(value) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)


def label(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


@dataclass
class Plot:
    """One line a series. The docs get a copy when they link to images/bench/NAME.svg."""

    name: str
    title: str
    x_label: str
    y_label: str
    log_x: bool = False
    log_y: bool = False
    series: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    def add(self, series: str, x: float, y: float) -> None:
        """A point that a logarithmic axis cannot show is left out."""
        if (x > 0 or not self.log_x) and (y > 0 or not self.log_y):
            self.series.setdefault(series, []).append((x, y))

    def svg(self) -> str:
        xs, ys = zip(*(point for line in self.series.values() for point in line))
        x = Axis(xs, self.log_x, LEFT, RIGHT)
        y = Axis(ys if self.log_y else [0, *ys], self.log_y, BOTTOM, TOP)
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
            f'width="{WIDTH}" font-family="sans-serif" font-size="12">',
            f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
            *self.frame(x, y),
            *self.lines(x, y),
            "</svg>\n",
        ]
        return "\n".join(parts)

    def frame(self, x: Axis, y: Axis) -> Iterator[str]:
        yield label(LEFT, 22, self.title, "start", ' font-size="14" font-weight="bold"')
        yield label((LEFT + RIGHT) / 2, BOTTOM + 38, self.x_label)
        yield label(-(TOP + BOTTOM) / 2, 16, self.y_label, more=' transform="rotate(-90)"')
        for tick in x.ticks:
            yield f'<path d="M{x.pixel(tick)} {TOP}V{BOTTOM}" stroke="#e5e5e5"/>'
            yield label(x.pixel(tick), BOTTOM + 18, f"{tick:,.8g}")
        for tick in y.ticks:
            yield f'<path d="M{LEFT} {y.pixel(tick)}H{RIGHT}" stroke="#e5e5e5"/>'
            yield label(LEFT - 6, y.pixel(tick) + 4, f"{tick:,.8g}", "end")

    def lines(self, x: Axis, y: Axis) -> Iterator[str]:
        for index, (name, line) in enumerate(self.series.items()):
            colour, row = COLOURS[index % len(COLOURS)], TOP + 10 + 20 * index
            pixels = [(x.pixel(a), y.pixel(b)) for a, b in line]
            path = "L".join(f"{a} {b}" for a, b in pixels)
            yield (f'<path d="M{path}M{RIGHT + 14} {row}h20" fill="none" stroke="{colour}" '
                   'stroke-width="2"/>')
            yield from (f'<circle cx="{a}" cy="{b}" r="3" fill="{colour}"/>' for a, b in pixels)
            yield label(RIGHT + 40, row + 4, name, "start")
