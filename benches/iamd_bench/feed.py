"""What the audit feed costs the modify call."""

from .calls import Call
from .iamd_contender import IamdContender
from .report import Report, Target, figure
from .sample import Sample
from .stage import Stage

SHARE_OF_THE_RATE_WITHOUT = Target("%", 95)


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
    fed, unfed = stage.compare(Call.MODIFY, [stage.iamd, WithoutFeed(stage.iamd)])
    rows = [["With the feed", figure(fed.rate)], ["Without", figure(unfed.rate)]]
    report.table("The audit feed", ["Modify a user", "Rate /s"], rows)
    share = 100 * fed.rate / unfed.rate
    report.judge("Modify a user, with the feed to without", share, SHARE_OF_THE_RATE_WITHOUT)
