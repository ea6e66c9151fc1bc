"""The API calls that are measured, and what a right reply to each holds."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from .client import Client, Request, login_request
from .errors import BenchError
from .population import (
    CALLER,
    ID_PREFIX,
    NAME_PREFIX,
    NEW_NAME_PREFIX,
    OWNER,
    PASSWORD,
    Tokens,
)


class Call(StrEnum):
    VALIDATE = "validate"
    READ = "read"
    FIND = "find"
    LIST = "list"
    MODIFY = "modify"
    CREATE = "create"
    LOGIN = "login"

    @property
    def writes(self) -> bool:
        return self in (Call.MODIFY, Call.CREATE, Call.LOGIN)

    @property
    def work(self) -> str:
        return {
            Call.VALIDATE: "Validate another user's token",
            Call.READ: "Read a user",
            Call.FIND: "Find by name",
            Call.LIST: "List 1,000 users",
            Call.MODIFY: "Modify a user",
            Call.CREATE: "Create a user",
            Call.LOGIN: "Password login",
        }[self]


@dataclass(frozen=True)
class Api:
    """A filled server, as its caller sees it."""

    caller: Client
    domain: str
    users_path: str
    modify_method: str
    numbers: range
    tokens: Tokens

    def client(self, call: Call) -> Client:
        return Client(self.caller.port) if call is Call.LOGIN else self.caller

    def request(self, call: Call, number: str, serial: str, token: str) -> Request:
        user_path = f"{self.users_path}/{ID_PREFIX}{number}"
        match call:
            case Call.VALIDATE:
                return Request("GET", "/v3/auth/tokens", headers={"X-Subject-Token": token})
            case Call.READ:
                return Request("GET", user_path)
            case Call.FIND:
                return Request("GET", f"/v3/users?name={NAME_PREFIX}{number}")
            case Call.LIST:
                return Request("GET", "/v3/users")
            case Call.MODIFY:
                change = {"description": f"Change {serial}"}
                return Request(self.modify_method, user_path, {"user": change})
            case Call.CREATE:
                return Request("POST", "/v3/users", {"user": {"name": NEW_NAME_PREFIX + serial}})
            case Call.LOGIN:
                return login_request(self.domain, NAME_PREFIX + number, PASSWORD)

    def probe(self, call: Call, number: int, serial: int) -> None:
        """Makes the call once, and checks that the reply is about the right users."""
        token = self.tokens.of(number) if call is Call.VALIDATE else ""
        reply = self.client(call).send(self.request(call, str(number), str(serial), token))
        if not self._is_right(call, reply, f"{NAME_PREFIX}{number}", serial):
            raise BenchError(f"wrong reply to {call}: {str(reply)[:500]}")

    def _is_right(self, call: Call, reply: Any, name: str, serial: int) -> bool:
        match call:
            case Call.VALIDATE | Call.LOGIN:
                return bool(reply["token"]["user"]["name"] == name)
            case Call.READ:
                return bool(reply["user"]["name"] == name)
            case Call.FIND:
                return [user["name"] for user in reply["users"]] == [name]
            case Call.LIST:
                everyone = [OWNER, CALLER, *(f"{NAME_PREFIX}{n}" for n in self.numbers)]
                return sorted(user["name"] for user in reply["users"]) == sorted(everyone)
            case Call.MODIFY:
                return str(serial) in reply["user"]["description"]
            case Call.CREATE:
                return str(serial) in reply["user"]["name"]
