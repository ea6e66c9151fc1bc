"""The calls beside both Keystones and pgbench."""

from collections.abc import Sequence

from .calls import Call
from .pgbench import PgbenchContender
from .report import TIMES, Report, cells, figure
from .stage import Contender, Stage
from .targets import AGAINST_KEYSTONE, AGAINST_RUST_KEYSTONE


def measure(stage: Stage, report: Report, calls: Sequence[Call]) -> None:
    peers: dict[str, Contender] = {}
    if stage.options.with_rivals:
        peers["Keystone"] = stage.keystone
        if stage.options.rust_keystone is not None:
            peers["Keystone in Rust"] = stage.keystone.in_rust(stage.options.rust_keystone)
        peers["pgbench"] = PgbenchContender(stage.workspace, stage.postgres, stage.iamd, calls)
    targets = {"Keystone": AGAINST_KEYSTONE, "Keystone in Rust": AGAINST_RUST_KEYSTONE}

    rates, ratios = [], []
    for call in calls:
        iamd, *others = stage.compare(call, [stage.iamd, *peers.values()])
        leads = {name: iamd.rate / other.rate for name, other in zip(peers, others, strict=True)}
        rates.append([call.work, *(cell for sample in (iamd, *others) for cell in cells(sample))])
        ratios.append([call.work, *(figure(lead, TIMES) for lead in leads.values())])
        for name, target in targets.items():
            if call in target:
                report.judge(f"{call.work}, to {name}", leads.get(name), target[call])

    columns = (column for name in ("iamd", *peers) for column in (f"{name} /s", "p99 ms"))
    report.table("Calls", ["Work", *columns], rates)
    if peers:
        report.table("Calls, as ratios", ["Work", *(f"To {name}" for name in peers)], ratios)
