"""Reading a user with other credentials than a plain token, and under an address list."""

import hashlib
import hmac
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import mean
from typing import Self

from .calls import Api, Call
from .client import Client, Request
from .report import Report, Target, figure, progress
from .stage import Stage
from .wrk import apply_load

# The differences are smaller than the noise of one run, so there are many short ones.
PAIRS_PER_ROUND = 4
COLUMNS = ["Read a user with", "Rate /s", "Beside", "Rate /s", "Ratio"]


@dataclass(frozen=True)
class SigningApi(Api):
    """wrk cannot sign, so each request is the same one, about the first user."""

    credential: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, api: Api, credential: Mapping[str, str]) -> Self:
        anonymous = Client(api.caller.port)
        return cls(
            anonymous, api.domain, api.users_path, "PUT", api.numbers, api.tokens, credential
        )

    def request(self, call: Call, number: str, serial: str, token: str) -> Request:
        path = super().request(call, str(self.numbers.start), serial, token).path
        date = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")
        canonical = f"GET\n{path}/\n\nx-sdk-date:{date}\n\nx-sdk-date\n{_sha256('')}"
        signed = f"SDK-HMAC-SHA256\n{date}\n{_sha256(canonical)}"
        signature = hmac.digest(self.credential["secret"].encode(), signed.encode(), "sha256").hex()
        parts = (
            f"Access={self.credential['access']}, SignedHeaders=x-sdk-date, Signature={signature}"
        )
        headers = {"X-Sdk-Date": date, "Authorization": f"SDK-HMAC-SHA256 {parts}"}
        if "securitytoken" in self.credential:
            headers["X-Security-Token"] = self.credential["securitytoken"]
        return Request("GET", path, headers=headers)


@dataclass(frozen=True)
class Reader:
    name: str
    api: Api
    setting: Callable[[], AbstractContextManager[None]] = nullcontext

    def rate(self, *, warm_up: bool = False) -> float:
        with self.setting():
            return apply_load(self.api, Call.READ, 1, warm_up=warm_up).rate


def compare(
    stage: Stage, report: Report, reader: Reader, base: Reader, target: Target
) -> list[str]:
    """Judges the one's rate as a share of the other's, and returns a row for the table."""
    pair = [reader, base]
    rates: dict[str, list[float]] = {each.name: [] for each in pair}
    for each in pair:
        each.rate(warm_up=True)
    for _ in range(PAIRS_PER_ROUND * stage.options.rounds):
        pair.reverse()
        for each in pair:
            rates[each.name].append(each.rate())
    rate, base_rate = map(mean, rates.values())
    share = 100 * rate / base_rate
    progress(f"read with {reader.name}: {figure(share, '%')}")
    report.judge(f"Read a user with {reader.name}, to {base.name}", share, target)
    return [reader.name, figure(rate), base.name, figure(base_rate), figure(share, "%")]


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
