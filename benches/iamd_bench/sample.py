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


def summarize(rounds: Sequence[Sample]) -> Sample:
    """The median rate and p99, and the highest peak."""
    p99s = [sample.p99_ms for sample in rounds if sample.p99_ms is not None]
    peaks = [sample.peak_mib for sample in rounds if sample.peak_mib is not None]
    return Sample(
        rate=median(sample.rate for sample in rounds),
        p99_ms=median(p99s) if p99s else None,
        peak_mib=max(peaks, default=None),
    )
