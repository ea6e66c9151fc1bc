"""The rows of the benchmark: what each measures, prints and is held to."""

import time
from statistics import median

from . import targets
from .bare_argon import BareArgon
from .calls import Call
from .importing import Importer
from .report import MISSING, Report, cells, figure, progress
from .sample import summarize
from .seeding import SANDBOX_USERS, measure_resets, measure_second_apply
from .stage import Stage

# Longer than the hashing threads keep their memory.
REST_SECONDS = 3


def login(stage: Stage, report: Report) -> None:
    argon = BareArgon(stage.iamd.password_hash())
    iamd, bare = stage.compare(Call.LOGIN, [stage.iamd, argon])
    rows = [["iamd", *cells(iamd)], [f"Bare Argon2id ({argon.library})", *cells(bare)]]
    report.table("Password login", ["Work", "Rate /s", "p99 ms"], rows)
    share = 100 * iamd.rate / bare.rate
    report.judge("Password login, to bare Argon2id", share, targets.LOGIN_AGAINST_ARGON)


def login_load(stage: Stage, report: Report) -> None:
    stage.iamd.warm_up(Call.LOGIN)
    stage.iamd.warm_up(Call.READ)
    quiet_rounds, busy_rounds, login_rates = [], [], []
    for _ in range(stage.options.rounds):
        quiet_rounds.append(stage.measure(Call.READ, stage.iamd))
        reads, login_rate = stage.iamd.measure_reads_during_logins(stage.options.seconds)
        busy_rounds.append(stage.note("read during logins", reads))
        login_rates.append(login_rate)
    quiet, busy = summarize(quiet_rounds), summarize(busy_rounds)
    rows = [
        ["Quiet", *cells(quiet), MISSING],
        ["During logins", *cells(busy), figure(median(login_rates))],
    ]
    report.table("Reads during logins", ["Reads", "Rate /s", "p99 ms", "Logins /s"], rows)
    slowdown = busy.p99_ms / quiet.p99_ms if busy.p99_ms and quiet.p99_ms else None
    report.judge("p99 of a read during logins, to quiet", slowdown, targets.P99_DURING_LOGINS)


def scale(stage: Stage, report: Report) -> None:
    size = f"{stage.options.million:,}"
    rows = []
    for call in (call for call in Call if call is not Call.LIST):
        small, large = stage.compare(call, [stage.iamd, stage.large_iamd])
        share = 100 * large.rate / small.rate
        rows.append([call.work, *cells(small), *cells(large), figure(share, "%")])
        report.judge(f"{call.work}, {size} users to 1,000", share, targets.LARGE_AGAINST_SMALL)
    header = ["Work", "With 1,000 /s", "p99 ms", f"With {size} /s", "p99 ms", "Ratio"]
    report.table(f"With {size} users, tokens and audit events", header, rows)


def memory(stage: Stage, report: Report) -> None:
    """Its figures are their own verdicts, so it has no table but that of the targets."""
    peak = max(stage.peaks_mib, default=None)
    server, large = stage.iamd.server, stage.large_iamd
    time.sleep(REST_SECONDS)
    listing = stage.note("users listed", large.measure_full_listing())
    rested = server.process.resident_mib() if peak else None
    server.restart()
    time.sleep(REST_SECONDS)
    report.judge("Memory, idle after a start", server.process.resident_mib(), targets.IDLE_MEMORY)
    report.judge("Memory, idle after the load", rested, targets.IDLE_MEMORY)
    report.judge("Memory, peak under any load", peak, targets.PEAK_MEMORY)
    work = f"Memory, peak while listing {stage.options.million:,} users"
    report.judge(work, listing.peak_mib, targets.PEAK_MEMORY)


def start(stage: Stage, report: Report) -> None:
    iamd_rounds, keystone_rounds = [], []
    for _ in range(stage.options.rounds):
        iamd_rounds.append(stage.iamd.server.restart())
        if stage.options.with_rivals:
            keystone_rounds.append(stage.keystone.server.restart())
            stage.keystone.server.process.wait_until_quiet()
        progress("restarted")
    iamd = 1000 * median(iamd_rounds)
    keystone = 1000 * median(keystone_rounds) if keystone_rounds else None
    row = ["Start to ready on a migrated database", figure(iamd), figure(keystone)]
    report.table("Start", ["Work", "iamd ms", "Keystone ms"], [row])
    share = 100 * iamd / keystone if keystone else None
    report.judge("Start to ready, to Keystone", share, targets.START_AGAINST_KEYSTONE)


def import_users(stage: Stage, report: Report) -> None:
    importer = Importer(stage.workspace, stage.postgres, stage.options.binary)
    count = stage.options.million // 10
    imports, copies = [], []
    for _ in range(stage.options.rounds):
        imports.append(importer.measure_import(count))
        copies.append(importer.measure_copy())
        progress(f"import: {figure(imports[-1].seconds)} s, COPY: {figure(copies[-1])} s")
    seconds, copy = median(run.seconds for run in imports), median(copies)
    peak = median(run.peak_mib for run in imports)
    # Once only: it is the longest run of all.
    tenfold = importer.measure_import(10 * count)
    rows = [
        [f"COPY of {count:,} users and their audit events", figure(copy), MISSING],
        [f"Import of {count:,} users", figure(seconds), figure(peak)],
        [f"Import of {10 * count:,} users", figure(tenfold.seconds), figure(tenfold.peak_mib)],
    ]
    report.table("Import", ["Work", "Seconds", "Peak MiB"], rows)
    report.judge(f"Import of {count:,} users, to COPY", seconds / copy, targets.IMPORT_AGAINST_COPY)
    work = "Import of ten times the rows"
    report.judge(f"{work}, time", tenfold.seconds / seconds, targets.TENFOLD_IMPORT)
    report.judge(f"{work}, memory", tenfold.peak_mib / peak, targets.TENFOLD_IMPORT)


def reset(stage: Stage, report: Report) -> None:
    times = [1000 * seconds for seconds in measure_resets(stage)]
    work = f"Reset a sandbox of {SANDBOX_USERS} users with passwords"
    row = [work, figure(median(times)), figure(max(times))]
    report.table("Sandbox", ["Work", "Median ms", "Slowest ms"], [row])
    report.judge(work, median(times), targets.SANDBOX_RESET)


def apply_seed(stage: Stage, report: Report) -> None:
    seconds = {count: median(measure_second_apply(stage, count)) for count in (1_000, 10_000)}
    rows = [[f"Second apply of {count:,} users", figure(took)] for count, took in seconds.items()]
    report.table("Seed", ["Work", "Seconds"], rows)
    ratio = seconds[10_000] / seconds[1_000]
    report.judge("Second apply of ten times the users", ratio, targets.TENFOLD_APPLY)
