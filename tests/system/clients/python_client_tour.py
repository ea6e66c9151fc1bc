"""Prints what code can rely on in a generated Python client: its names and types, and how it reads.

Run as `python python_client_tour.py PACKAGE`, with IAM_URL and IAM_TOKEN set. It changes nothing.
"""

import importlib
import inspect
import os
import sys
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

PACKAGE = sys.argv[1]
iam = importlib.import_module(PACKAGE)
settings = iam.Configuration(host=os.environ["IAM_URL"], api_key={"token": os.environ["IAM_TOKEN"]})
client = iam.ApiClient(settings)


def plain(annotation: Any) -> str:
    """A type without its package, descriptions and limits."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return plain(arguments[0])
    if arguments:
        return f"{plain(origin)}[{', '.join(map(plain, arguments))}]"
    return str(getattr(annotation, "__name__", annotation))


def classes(base: type = object, suffix: str = "") -> list[Any]:
    members = inspect.getmembers(iam, inspect.isclass)
    return [kind for name, kind in members if issubclass(kind, base) and name.endswith(suffix)]


def calls() -> Iterator[tuple[str, Any]]:
    for api in classes(suffix="Api"):
        for name, call in inspect.getmembers(api(client), inspect.ismethod):
            if not name.startswith("_") and not name.endswith(("_http_info", "_preload_content")):
                yield f"{api.__name__}.{name}", call


def parameters(call: Any) -> list[inspect.Parameter]:
    return [it for it in inspect.signature(call).parameters.values() if it.name[0] != "_"]


def interface() -> Iterator[str]:
    for name, call in calls():
        taken = [(it.name, plain(it.annotation), it.default) for it in parameters(call)]
        yield f"{name}{taken} -> {plain(inspect.signature(call).return_annotation)}"
    for model in classes(BaseModel):
        fields = model.model_fields
        yield f"{model.__name__} needs {[name for name in fields if fields[name].is_required()]}"
        for name, field in fields.items():
            yield f"{model.__name__}.{name}: {plain(field.annotation)}"


def outcome(call: Any, values: dict[str, str]) -> str:
    names = [it.name for it in parameters(call) if it.default is it.empty]
    if not values.keys() >= set(names):
        return "a call that came after the release"
    needed = {name: values[name] for name in names}
    try:
        return type(call(**needed)).__name__
    except iam.ApiException as error:
        return f"{type(error).__name__} {error.status}"


def reads() -> Iterator[str]:
    token = iam.TokensApi(client).validate_token(os.environ["IAM_TOKEN"]).token
    endpoint = iam.CatalogApi(client).list_endpoints().endpoints[0]
    values = {
        "user_id": token.user.id,
        "domain_id": token.user.domain.id,
        "group_id": iam.GroupsApi(client).list_groups(name="admin").groups[0].id,
        "project_id": iam.ProjectsApi(client).list_projects(name="eu-de").projects[0].id,
        "role_id": token.roles[0].id,
        "service_id": endpoint.service_id,
        "endpoint_id": endpoint.id,
        "region_id": "eu-de",
        "option": "password_regex",
        "access_key": "UNKNOWN",
        "x_subject_token": os.environ["IAM_TOKEN"],
    }
    for name, call in calls():
        if call.__name__.startswith(("list_", "show_", "check_", "validate_")):
            yield f"{name} gives {outcome(call, values)}"
    # Clients try a name where an id belongs, and count on the server's 404.
    yield f"a name gives {outcome(iam.UsersApi(client).show_user, {'user_id': 'admin'})}"


print(*interface(), *reads(), sep="\n")
