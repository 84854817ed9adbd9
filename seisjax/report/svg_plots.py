"""Small plots as inline SVG, for reports of thousands of pages: Matplotlib takes 0.3 s for each."""

from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup

from seisjax.report.figures import NEUTRAL

Ticks = Iterable[tuple[float, str]]

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 1000, 60, 30, 26, 24


class Panel:
    """One pair of linear axes. A value beyond the limits is drawn at the edge."""

    def __init__(
        self, title: str, x_range: Sequence[float], y_range: Sequence[float], height: int = 190
    ) -> None:
        self._x_range, self._y_range, self._height = x_range, y_range, height
        self._title, self._parts = title, list[str]()

    def axes(self, x_ticks: Ticks, y_ticks: Ticks) -> None:
        (left, right), (low, high) = self._x_range, self._y_range
        for value, label in y_ticks:
            if low <= value <= high:
                self.line(self._x_range, [value, value], "#e2e6ec")
                self._text(_LEFT - 6, self._y(value) + 4, label, "end")
        for value, label in x_ticks:
            if left <= value <= right:
                self.line([value, value], self._y_range, "#e2e6ec")
                self._text(self._x(value), self._height - 7, label, "middle")

    def line(self, x: Iterable[float], y: Iterable[float], colour: str, width: float = 1) -> None:
        """NaN breaks it."""
        steps, is_down = [], False
        for across, up in zip(self._x(x).tolist(), self._y(y).tolist(), strict=True):
            if is_known := up == up:
                steps.append(f"{'L' if is_down else 'M'}{across:g} {up:g}")
            is_down = is_known
        self._parts.append(
            f'<path d="{"".join(steps)}" fill="none" stroke="{colour}" stroke-width="{width}"/>'
        )

    def band(self, x: Sequence[float], y: Sequence[float], colour: str) -> None:
        (left, right), (bottom, top) = self._x(x), self._y(y)
        self._parts.append(
            f'<path d="M{left} {top}H{right}V{bottom}H{left}z" fill="{colour}" opacity=".2"/>'
        )

    def point(self, x: float, y: float, error: float, colour: str, label: str) -> None:
        """With an error bar, and a label that shows under the pointer."""
        across, (low, up, high) = self._x(x), self._y([y - error, y, y + error])
        self._parts.append(
            f'<path d="M{across} {low}V{high}" stroke="{colour}" opacity=".35"/>'
            f'<circle cx="{across}" cy="{up}" r="3" fill="{colour}">'
            f"<title>{Markup.escape(label)}</title></circle>"
        )

    def svg(self) -> Markup:
        title = Markup.escape(self._title)
        return Markup(
            f'<svg viewBox="0 0 {_WIDTH} {self._height}" font-size="12" role="img" '
            f'aria-label="{title}"><text x="{_LEFT}" y="16" font-size="13" font-weight="600">'
            f"{title}</text>{''.join(self._parts)}</svg>"
        )

    def _text(self, x: np.ndarray | float, y: np.ndarray | float, text: str, anchor: str) -> None:
        self._parts.append(
            f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{NEUTRAL}">'
            f"{Markup.escape(text)}</text>"
        )

    def _x(self, values: Iterable[float] | float) -> np.ndarray:
        return np.interp(np.asarray(values), self._x_range, (_LEFT, _WIDTH - _RIGHT)).round(1)

    def _y(self, values: Iterable[float] | float) -> np.ndarray:
        return np.interp(np.asarray(values), self._y_range, (self._height - _BOTTOM, _TOP)).round(1)
