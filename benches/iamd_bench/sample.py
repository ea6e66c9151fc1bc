"""What one run of one contender yields."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

CONNECTIONS = 16


@dataclass(frozen=True)
class Sample:
    rate: float
    p99_ms: float | None = None
    peak_mib: float | None = None
    # Of the rates that this is the median of.
    spread: float | None = None


def spread_of(rates: Sequence[float]) -> float | None:
    """Half the distance from the lowest to the highest, as a share of the median."""
    return (max(rates) - min(rates)) / 2 / median(rates) if len(rates) > 1 else None


def summarize(rounds: Sequence[Sample]) -> Sample:
    """The median rate and p99, and the highest peak."""
    p99s = [sample.p99_ms for sample in rounds if sample.p99_ms is not None]
    peaks = [sample.peak_mib for sample in rounds if sample.peak_mib is not None]
    return Sample(
        rate=median(sample.rate for sample in rounds),
        p99_ms=median(p99s) if p99s else None,
        peak_mib=max(peaks, default=None),
        spread=spread_of([sample.rate for sample in rounds]),
    )
