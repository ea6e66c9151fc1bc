"""Prepares and inspects an account over plain HTTP, apart from the client under test."""

from typing import Any
from urllib.parse import urlencode

from harness import Client

PASSWORD = "Member-Passw0rd"


def add_user(owner: Client, name: str) -> str:
    user = {"name": name, "password": PASSWORD, "domain_id": owner.account_id}
    return str(owner.call("POST", "/v3/users", {"user": user}).expect(201).json["user"]["id"])


def add_group(owner: Client, name: str, *member_ids: str) -> str:
    group = owner.call("POST", "/v3/groups", {"group": {"name": name}}).expect(201).json["group"]
    for member_id in member_ids:
        owner.call("PUT", f"/v3/groups/{group['id']}/users/{member_id}").expect(204)
    return str(group["id"])


def find(owner: Client, collection: str, name: str) -> Any:
    """The one entry of that name among the `users`, `groups`, `roles` or `projects`."""
    reply = owner.call("GET", f"/v3/{collection}?{urlencode({'name': name})}").expect(200)
    [found] = reply.json[collection]
    return found


def read_user(owner: Client, name: str) -> Any:
    user_id = find(owner, "users", name)["id"]
    return owner.call("GET", f"/v3.0/OS-USER/users/{user_id}").expect(200).json["user"]
