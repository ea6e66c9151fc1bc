"""Turns a client generated from the released spec into a program that uses all of it.

`released-openapi.json` is `openapi/openapi.json` of release 3406ea0, without the white space.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

RELEASED_SPEC = Path(__file__).with_name("released-openapi.json")


def request_schemas() -> set[str]:
    """The names of the schemas that a request of the release can contain."""
    spec = json.loads(RELEASED_SPEC.read_text())
    pending = [it.get("requestBody") for path in spec["paths"].values() for it in path.values()]
    found: set[str] = set()
    while pending:
        names = set(re.findall(r"#/components/schemas/(\w+)", json.dumps(pending.pop()))) - found
        found |= names
        pending += [spec["components"]["schemas"][name] for name in names]
    return found


def rust_program(client: Path) -> str:
    """Code that compiles only against an `iamd_client` with the same calls, types and errors."""
    items = ["#![allow(warnings)]\nuse iamd_client::{apis::*, models};\nfn main() {}"]
    for api in sorted(client.glob("src/apis/*_api.rs")):
        items += _rust_api(api.stem, api.read_text())
    requests = request_schemas()
    for model in sorted(client.glob("src/models/*.rs")):
        items += _rust_model(model.read_text(), requests)
    return "\n".join(items)


def _rust_api(module: str, source: str) -> Iterator[str]:
    yield f"use iamd_client::apis::{module}::*;"
    for name, parameters, result in re.findall(r"pub async fn (\w+)\((.*)\) -> (.*) \{", source):
        call = f"{module}::{name}({_arguments(parameters)}).await"
        yield f"async fn call_{name}({parameters}) -> {result} {{ {call} }}"
    for name, body in re.findall(r"pub enum (\w+) \{(.*?)\}", source, re.S):
        variants = re.findall(r"(\w+)\((.*)\),", body)
        arms = "".join(
            f"{name}::{variant}(it) => drop::<{kind}>(it),"
            if kind.startswith("models::")
            else f"{name}::{variant}(..) => (),"
            for variant, kind in variants
        )
        yield f"fn match_{name}(error: {name}) {{ match error {{ {arms} }} }}"


def _rust_model(source: str, requests: set[str]) -> Iterator[str]:
    for name, body in re.findall(r"^pub struct (\w+) \{(.*?)^\}", source, re.S | re.M):
        fields = re.findall(r"^    pub ([\w#]+): (.*),$", body, re.M)
        # A reply may gain optional fields. A request may not, since code can spell it out in full.
        pattern = ", ".join([field for field, _ in fields] + [".."] * (name not in requests))
        uses = "".join(f"drop::<{kind}>({field});" for field, kind in fields)
        yield f"fn read_{name}(models::{name} {{ {pattern} }}: models::{name}) {{ {uses} }}"
        [parameters] = re.findall(r"pub fn new\((.*)\) ->", source)
        yield f"fn new_{name}({parameters}) {{ models::{name}::new({_arguments(parameters)}); }}"


def _arguments(parameters: str) -> str:
    return ", ".join(re.findall(r"([\w#]+): ", parameters))
