"""Comparing one kind of caller with another, on the same server."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from .calls import Api, Call
from .report import Report, Target, figure, progress, rate_of
from .sample import Sample, summarize
from .stage import Stage
from .wrk import apply_load

# The differences are smaller than the noise of one run, so there are many short ones.
PAIRS_PER_ROUND = 3
COLUMNS = ["Work", "Rate /s", "Beside", "Rate /s", "Ratio"]


@dataclass(frozen=True)
class Caller:
    name: str
    api: Api
    setting: Callable[[], AbstractContextManager[None]] = nullcontext

    def measure(self, stage: Stage, call: Call, *, warm_up: bool = False) -> Sample:
        with self.setting():
            return stage.iamd.measure_load(
                call, lambda: apply_load(self.api, call, 1, warm_up=warm_up)
            )


def compare(
    stage: Stage,
    report: Report,
    caller: Caller,
    base: Caller,
    target: Target,
    call: Call = Call.READ,
) -> list[str]:
    """Judges the one's rate as a share of the other's, and returns a row for the table."""
    pair = [caller, base]
    samples: dict[str, list[Sample]] = {each.name: [] for each in pair}
    for each in pair:
        each.measure(stage, call, warm_up=True)
    for _ in range(PAIRS_PER_ROUND * stage.options.rounds):
        pair.reverse()
        for each in pair:
            samples[each.name].append(each.measure(stage, call))
    own, other = map(summarize, samples.values())
    work, share = f"{call.work} with {caller.name}", 100 * own.rate / other.rate
    progress(f"{work}: {figure(share, '%')}")
    report.judge(f"{work}, to {base.name}", share, target)
    return [work, rate_of(own), base.name, rate_of(other), figure(share, "%")]
