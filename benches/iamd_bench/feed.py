"""What the audit feed costs the modify call."""

from statistics import mean

from .calls import Call
from .iamd_contender import IamdContender
from .report import Report, Target, figure
from .sample import Sample
from .stage import Contender, Stage

SHARE_OF_THE_RATE_WITHOUT = Target("%", 95)
# The cost is smaller than the noise of one run, so there are many short ones.
PAIRS_PER_ROUND = 12


class WithoutFeed:
    """The same server, with the trigger that fills the feed turned off during each run."""

    name = "iamd without the feed"

    def __init__(self, iamd: IamdContender) -> None:
        self._iamd = iamd

    def warm_up(self, call: Call) -> None:
        self._iamd.warm_up(call)

    def measure(self, call: Call, seconds: int) -> Sample:
        self._iamd.database.execute("ALTER TABLE audit_events DISABLE TRIGGER audit_events_fed")
        try:
            return self._iamd.measure(call, seconds)
        finally:
            self._iamd.database.execute("ALTER TABLE audit_events ENABLE TRIGGER audit_events_fed")


def measure(stage: Stage, report: Report) -> None:
    pair: list[Contender] = [stage.iamd, WithoutFeed(stage.iamd)]
    rates: dict[str, list[float]] = {contender.name: [] for contender in pair}
    stage.iamd.warm_up(Call.MODIFY)
    for _ in range(PAIRS_PER_ROUND * stage.options.rounds):
        pair.reverse()
        for contender in pair:
            sample = stage.note(f"modify, {contender.name}", contender.measure(Call.MODIFY, 1))
            rates[contender.name].append(sample.rate)
    fed, unfed = map(mean, rates.values())
    rows = [["With the feed", figure(fed)], ["Without", figure(unfed)]]
    report.table("The audit feed", ["Modify a user", "Rate /s"], rows)
    share = 100 * fed / unfed
    report.judge("Modify a user, with the feed to without", share, SHARE_OF_THE_RATE_WITHOUT)
