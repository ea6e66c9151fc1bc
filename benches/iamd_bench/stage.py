"""The contenders of a run, each set up when a row first needs it, and their taking of turns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

from .calls import Call
from .iamd_contender import IamdContender
from .keystone_contender import KeystoneContender
from .options import Options
from .population import FIRST_NUMBER, THOUSAND
from .postgres import Postgres
from .report import figure, progress
from .sample import Sample, summarize
from .workspace import Workspace


class Contender(Protocol):
    @property
    def name(self) -> str: ...

    def warm_up(self, call: Call) -> None: ...

    def measure(self, call: Call, seconds: int) -> Sample: ...


class Stage:
    def __init__(self, workspace: Workspace, options: Options) -> None:
        self.workspace = workspace
        self.options = options
        self.postgres = Postgres(workspace)
        # iamd's memory in each run so far.
        self.peaks_mib: list[float] = []

    @cached_property
    def iamd(self) -> IamdContender:
        return self._filled_iamd("iamd", THOUSAND)

    @cached_property
    def large_iamd(self) -> IamdContender:
        numbers = range(FIRST_NUMBER, FIRST_NUMBER + self.options.million)
        return self._filled_iamd("iamd_large", numbers)

    @cached_property
    def keystone(self) -> KeystoneContender:
        progress("setting up Keystone")
        return KeystoneContender(self.workspace, self.postgres)

    def compare(self, call: Call, contenders: Sequence[Contender]) -> list[Sample]:
        """Warms each up, runs them in turn for every round, and returns the medians of each."""
        for contender in contenders:
            contender.warm_up(call)
        rounds = [
            [self.measure(call, contender) for contender in contenders]
            for _ in range(self.options.rounds)
        ]
        return [summarize(samples) for samples in zip(*rounds, strict=True)]

    def measure(self, call: Call, contender: Contender) -> Sample:
        return self.note(f"{call}, {contender.name}", contender.measure(call, self.options.seconds))

    def note(self, what: str, sample: Sample) -> Sample:
        p99 = "" if sample.p99_ms is None else f", p99 {figure(sample.p99_ms)} ms"
        progress(f"{what}: {figure(sample.rate)}/s{p99}")
        if sample.peak_mib is not None:
            self.peaks_mib.append(sample.peak_mib)
        return sample

    def _filled_iamd(self, name: str, numbers: range) -> IamdContender:
        progress(f"setting up iamd with {len(numbers):,} users")
        database = self.postgres.create_database(name)
        return IamdContender(self.workspace, self.options.binary, database, numbers)
