"""The calls with a distant database, with other numbers of connections, and on two nodes."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import median_low

from .calls import Api, Call
from .iamd import Iamd
from .iamd_contender import IamdContender
from .population import THOUSAND, fresh_serial
from .postgres import Database
from .relay import Relay
from .report import Report, cells
from .sample import CONNECTIONS, Sample
from .stage import Stage
from .targets import ROUND_TRIPS
from .wrk import Load, apply_load

CALLS = [Call.VALIDATE, Call.READ, Call.MODIFY, Call.CREATE]
COUNTED_REQUESTS = 21


@dataclass(frozen=True)
class Deployment:
    """Nodes on the database of `iamd`, which share the connections evenly."""

    name: str
    iamd: IamdContender
    nodes: Sequence[Api]
    connections: int = CONNECTIONS

    def warm_up(self, call: Call) -> None:
        self.iamd.measure_load(call, lambda: self._load(call, 1, warm_up=True))

    def measure(self, call: Call, seconds: int) -> Sample:
        return self.iamd.measure_load(call, lambda: self._load(call, seconds, warm_up=False))

    def _load(self, call: Call, seconds: int, *, warm_up: bool) -> Load:
        def load(node: Api) -> Load:
            share = self.connections // len(self.nodes)
            return apply_load(node, call, seconds, connections=share, warm_up=warm_up)

        with ThreadPoolExecutor(len(self.nodes)) as pool:
            loads = list(pool.map(load, self.nodes))
        return Load(
            replies=sum(load.replies for load in loads),
            rate=sum(load.rate for load in loads),
            p99_ms=max(load.p99_ms for load in loads),
        )


def latency(stage: Stage, report: Report) -> None:
    relay = Relay(stage.workspace, stage.iamd.database)
    rows = []
    with _another_node(stage, "distant", relay.database) as node:
        distant = Deployment("1 ms away", stage.iamd, [node])
        for call in CALLS:
            (sample,) = stage.compare(call, [distant])
            trips = _count_round_trips(relay, node, call)
            stage.iamd.tidy(call)
            rows.append([call.work, *cells(sample), str(trips)])
            if call in ROUND_TRIPS:
                report.judge(f"{call.work}, round trips", trips, ROUND_TRIPS[call])
    report.table("With PostgreSQL 1 ms away", ["Work", "Rate /s", "p99 ms", "Round trips"], rows)


def connections(stage: Stage, report: Report) -> None:
    iamd = stage.iamd
    few, many = (Deployment(f"With {count}", iamd, [iamd.api], count) for count in (1, 128))
    _compare(stage, report, "Connections", [few, many])


def nodes(stage: Stage, report: Report) -> None:
    iamd = stage.iamd
    with _another_node(stage, "second", iamd.database) as second:
        one = Deployment("One node", iamd, [iamd.api])
        _compare(stage, report, "Nodes", [one, Deployment("Two nodes", iamd, [iamd.api, second])])


def _compare(stage: Stage, report: Report, title: str, deployments: Sequence[Deployment]) -> None:
    rows = [
        [
            call.work,
            *(cell for sample in stage.compare(call, deployments) for cell in cells(sample)),
        ]
        for call in CALLS
    ]
    columns = (column for each in deployments for column in (f"{each.name} /s", "p99 ms"))
    report.table(title, ["Work", *columns], rows)


def _count_round_trips(relay: Relay, node: Api, call: Call) -> int:
    """The median of lone requests, which leaves out what background jobs add now and then."""
    counts = []
    for number in THOUSAND[:COUNTED_REQUESTS]:
        before = relay.round_trips
        node.probe(call, number, fresh_serial())
        counts.append(relay.round_trips - before)
    return median_low(counts)


@contextmanager
def _another_node(stage: Stage, name: str, database: Database) -> Iterator[Api]:
    server = Iamd(stage.workspace, stage.options.binary, database, name=name)
    api = stage.iamd.api
    yield replace(api, caller=replace(api.caller, port=server.anonymous.port))
    server.process.stop()
