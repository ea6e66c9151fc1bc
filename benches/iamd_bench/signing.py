"""Reading users with requests that an access key has signed."""

import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from .calls import Api, Call
from .client import Client, Request
from .population import Tokens
from .workspace import Workspace

KEYS = "/v3.0/OS-CREDENTIAL"


@dataclass(frozen=True)
class SigningApi(Api):
    """wrk cannot sign, so it gets a signature for each user in the place of their token."""

    credential: Mapping[str, str]
    date: str

    def request(self, call: Call, number: str, serial: str, token: str) -> Request:
        parts = f"Access={self.credential['access']}, SignedHeaders=x-sdk-date, Signature={token}"
        headers = {"X-Sdk-Date": self.date, "Authorization": f"SDK-HMAC-SHA256 {parts}"}
        if "securitytoken" in self.credential:
            headers["X-Security-Token"] = self.credential["securitytoken"]
        return replace(super().request(call, number, serial, token), headers=headers)


def with_new_key(workspace: Workspace, api: Api, kind: str, body: object) -> Api:
    """The signatures are good for 15 minutes."""
    credential = api.caller.send(Request("POST", f"{KEYS}/{kind}", body))["credential"]
    date = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")

    def signature(number: int) -> str:
        path = api.request(Call.READ, str(number), "", "").path
        canonical = f"GET\n{path}/\n\nx-sdk-date:{date}\n\nx-sdk-date\n{_sha256('')}"
        signed = f"SDK-HMAC-SHA256\n{date}\n{_sha256(canonical)}"
        return hmac.digest(credential["secret"].encode(), signed.encode(), "sha256").hex()

    file = workspace.folder(credential["access"]) / "signatures.txt"
    file.write_text("\n".join(map(signature, api.numbers)))
    anonymous, tokens = Client(api.caller.port), Tokens(file=file)
    return SigningApi(
        anonymous, api.domain, api.users_path, "PUT", api.numbers, tokens, credential, date
    )


def with_permanent_key(workspace: Workspace, api: Api, user: str) -> Api:
    body = {"credential": {"user_id": api.caller.id_of("user", user)}}
    return with_new_key(workspace, api, "credentials", body)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
