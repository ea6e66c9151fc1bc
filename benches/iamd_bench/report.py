"""Markdown tables of figures and of the targets that they are held to."""

import math
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

from .sample import Sample

MISSING = "-"
TIMES = "\N{MULTIPLICATION SIGN}"

_began = time.monotonic()


def progress(message: str) -> None:
    print(f"[{time.monotonic() - _began:4.0f} s] {message}", file=sys.stderr, flush=True)


def _decimals(value: float) -> int:
    """At least three significant digits from 1 up."""
    return 0 if value >= 100 else 1 if value >= 10 else 2


def figure(value: float | None, unit: str = "") -> str:
    return MISSING if value is None else f"{value:,.{_decimals(value)}f}{unit}"


def rate_of(sample: Sample) -> str:
    spread = "" if sample.spread is None else f" \N{PLUS-MINUS SIGN}{sample.spread:.0%}"
    return figure(sample.rate) + spread


def cells(sample: Sample) -> list[str]:
    return [rate_of(sample), figure(sample.p99_ms)]


@dataclass(frozen=True)
class Target:
    unit: str
    must: float
    goal: float | None = None
    is_ceiling: bool = False

    def reaches(self, value: float, bound: float | None) -> bool:
        return bound is not None and (value <= bound if self.is_ceiling else value >= bound)

    def shown(self, value: float) -> float:
        """Rounded towards a miss, so that the verdict follows from the figure."""
        scale = 10 ** _decimals(value)
        return float(
            (math.ceil if self.is_ceiling else math.floor)(round(value * scale, 6)) / scale
        )

    def describe(self, bound: float | None) -> str:
        if bound is None:
            return MISSING
        return f"{'≤' if self.is_ceiling else '≥'} {bound:g}{self.unit}"


class Report:
    """Prints each table as soon as it is known, so a late failure loses nothing."""

    def __init__(self) -> None:
        self._verdicts: list[list[str]] = []

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        rule = ["---", *["---:"] * (len(header) - 1)]
        lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]
        print(f"### {title}\n", *lines, "", sep="\n", flush=True)

    def judge(self, work: str, value: float | None, target: Target) -> None:
        value = None if value is None else target.shown(value)
        if value is None:
            verdict = "not measured"
        elif not target.reaches(value, target.must):
            verdict = "**no**"
        elif target.reaches(value, target.goal):
            verdict = "yes, and the goal"
        else:
            verdict = "yes"
        bounds = map(target.describe, (target.must, target.goal))
        self._verdicts.append([work, figure(value, target.unit), *bounds, verdict])

    def conclude(self) -> None:
        if self._verdicts:
            self.table("Targets", ["Work", "Result", "Must reach", "Goal", "Holds"], self._verdicts)
