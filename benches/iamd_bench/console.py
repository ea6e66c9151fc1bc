"""The console's pages with a million users and sign-ins, to those with a thousand."""

import os
import re
import time
from contextlib import closing
from http.client import HTTPConnection
from statistics import median
from urllib.parse import urlencode

from .client import Request
from .errors import BenchError
from .iamd import DOMAIN, Iamd
from .population import FIRST_NUMBER, ID_PREFIX, MODEL, NAME_PREFIX, OWNER, PASSWORD, THOUSAND
from .processes import PATIENCE_SECONDS
from .report import TIMES, Report, Target, figure, progress
from .stage import Stage

LARGE_AGAINST_SMALL = Target(TIMES, 5, is_ceiling=True)
REQUESTS_PER_ROUND = 21
USER_ID = f"('{ID_PREFIX}' || n)::uuid"


class Console:
    """A filled iamd of its own, with the owner signed in."""

    def __init__(self, stage: Stage, name: str, numbers: range) -> None:
        progress(f"setting up the console with {len(numbers):,} users and sign-ins")
        self._numbers = numbers
        self._database = stage.postgres.create_database(name)
        self.server = Iamd(stage.workspace, stage.options.binary, self._database)
        self._group = self._fill()
        # Housekeeping runs at a start, and counts the sign-ins.
        self.server.restart()
        counted = "SELECT coalesce(max(hour) > now() - interval '3 h', false) FROM sign_in_counts"
        self.server.process.wait_until(lambda: bool(self._database.value(counted)))
        os.sync()
        self._cookie = ""
        with self._connect() as connection:
            csrf = re.findall(r'name="csrf" value="(\w+)"', self._send(connection, "sign-in"))[0]
            form = {"csrf": csrf, "account": DOMAIN, "user": OWNER, "password": PASSWORD}
            self._send(connection, "sign-in", urlencode(form))

    def pages(self) -> dict[str, tuple[str, str]]:
        """Each with its path, and a text that it must show."""
        number = self._numbers[len(self._numbers) * 7 // 8 + 12]
        name, first = f"{NAME_PREFIX}{number}", f"{NAME_PREFIX}{FIRST_NUMBER}"
        shared = number // (len(self._numbers) // 100)
        return {
            "The overview": ("overview", " succeeded"),
            "The list's first page": ("users", first),
            "A late page": (f"users?after={NAME_PREFIX}{number - 1}", name),
            "Search for a name": (f"users?q={name}", f"{name}@"),
            "Search for the start of 1% of the names": (f"users?q={NAME_PREFIX}{shared}", "@ex"),
            "Search for the middle of 1% of the names": (f"users?q=-{shared}", "@example.org"),
            "Search for the end of a name": (f"users?q={number}", f"{name}@"),
            "Search for an address": (f"users?q={name}@example.org", f">{name}<"),
            "Search that all match": ("users?q=example", first),
            "Search that none match": ("users?q=nobody", "No user matches"),
            "The 5 disabled users": ("users?status=disabled", "@example.org"),
            "The 10% who are unused": ("users?status=unused", first),
            "A group of 10": (f"groups/{self._group}", "@example.org"),
            "The audit trail": ("audit", "user.login"),
        }

    def measure(self, work: str) -> float:
        """The median of requests in a row, in ms."""
        path, expected = self.pages()[work]
        times = []
        with self._connect() as connection:
            for _ in range(REQUESTS_PER_ROUND):
                began = time.perf_counter()
                page = self._send(connection, path)
                times.append(1000 * (time.perf_counter() - began))
                if expected not in page:
                    raise BenchError(f"/console/{path} does not show {expected!r}")
        return median(times)

    def _connect(self) -> closing[HTTPConnection]:
        return closing(HTTPConnection("127.0.0.1", self.server.anonymous.port, PATIENCE_SECONDS))

    def _send(self, connection: HTTPConnection, path: str, form: str | None = None) -> str:
        method = "GET" if form is None else "POST"
        connection.request(method, f"/console/{path}", form, {"Cookie": self._cookie})
        reply = connection.getresponse()
        page = reply.read().decode()
        if reply.status != (200 if form is None else 303):
            raise BenchError(f"{method} /console/{path} gave {reply.status}")
        self._cookie = reply.headers.get("Set-Cookie", self._cookie).split(";")[0]
        return page

    def _fill(self) -> str:
        """A tenth of the users are unused, with an old password and key. Returns a group."""
        owner, numbers, multiply = (
            self.server.log_in(OWNER),
            self._numbers,
            self._database.multiply_row,
        )
        model = owner.create("user", name=MODEL, password=PASSWORD, email="model@example.org")
        key = {"credential": {"user_id": model}}
        owner.send(Request("POST", "/v3.0/OS-CREDENTIAL/credentials", key))
        path = f"/v3.0/OS-SECURITYPOLICY/domains/{owner.id_of('domain', DOMAIN)}/password-policy"
        owner.send(Request("PUT", path, {"password_policy": {"password_validity_period": 90}}))
        self.server.log_in(MODEL)

        name = f"'{NAME_PREFIX}' || n"
        email, age = f"{name} || '@example.org'", "now() - (n % 10 = 0)::int * interval '100 days'"
        user = {"id": USER_ID, "name": name, "name_key": name, "email": email, "email_key": email}
        user |= {"seen_at": age, "password_changed_at": age}
        user |= {"enabled": f"n % {len(numbers) // 5} <> 77"}
        multiply("users", f"id = '{model}'", numbers, user)
        tenth = range(numbers.start // 10, numbers.stop // 10)
        access = {"access": "'KEY' || n", "user_id": USER_ID.replace("|| n", "|| n * 10")}
        access |= {"created_at": "now() - interval '100 days'"}
        multiply("access_keys", f"user_id = '{model}'", tenth, access)
        when = f"now() - interval '30 days' * ({numbers.stop} - n) / {len(numbers)}"
        event = {"id": f"(left(event_id_floor({when})::text, 29) || n)::uuid", "occurred_at": when}
        event |= {"failure": "CASE WHEN n % 20 = 0 THEN 'login_failed' END"}
        multiply("audit_events", f"target_id = '{model}' AND action = 'user.login'", numbers, event)

        owner.send(Request("DELETE", f"/v3/users/{model}"))
        group = owner.create("group", name="team")
        for number in numbers[:: len(numbers) // 10]:
            owner.send(Request("PUT", f"/v3/groups/{group}/users/{ID_PREFIX}{number}"))
        self._database.execute("VACUUM ANALYZE")
        return group


def measure(stage: Stage, report: Report) -> None:
    million = range(FIRST_NUMBER, FIRST_NUMBER + stage.options.million)
    consoles = [Console(stage, "console", THOUSAND), Console(stage, "console_large", million)]
    size, rows, worst = f"{len(million):,}", [], 0.0
    for work in consoles[0].pages():
        # The first round warms up.
        rounds = [[it.measure(work) for it in consoles] for _ in range(1 + stage.options.rounds)]
        small, large = map(median, zip(*rounds[1:], strict=True))
        worst = max(worst, large / small)
        rows.append([work, figure(small), figure(large), figure(large / small, TIMES)])
    header = ["Page", "With 1,000, ms", f"With {size}, ms", "Ratio"]
    report.table(f"The console with {size} users and sign-ins", header, rows)
    report.judge(f"Console page that slows most, {size} users to 1,000", worst, LARGE_AGAINST_SMALL)
    for console in consoles:
        console.server.process.stop()
