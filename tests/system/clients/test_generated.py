"""The committed spec, and the clients that openapi-generator makes from it, with no edit."""

import json
import shutil
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from harness import ROOT
from recipes import block, blocks
from scene import read_user

SPEC = ROOT / "openapi/openapi.json"

# The least that builds: no TLS is linked, and the lock holds idna_adapter at the release
# that needs no Unicode tables.
RUST_LOCK = Path(__file__).with_name("generated-client.lock")
RUST_BUILD = {
    "CARGO_TARGET_DIR": str(ROOT / "target/generated-client"),
    "CARGO_PROFILE_DEV_DEBUG": "false",
    "CARGO_INCREMENTAL": "0",
}


@pytest.fixture(autouse=True)
def short_lived_java(monkeypatch):
    monkeypatch.setenv("JAVA_OPTS", "-XX:TieredStopAtLevel=1")


def assert_modified_and_cleared(user):
    assert (user["email"], user["description"]) == ("", "On call")


def test_the_spec_is_valid():
    validate(json.loads(SPEC.read_text()))


def test_the_recipes_fetch_the_committed_spec(node):
    assert node.client.call("GET", "/openapi.json").expect(200).json == json.loads(SPEC.read_text())


def test_the_python_client_prints_what_the_page_says(terminal, owner):
    recipe = "A generated Python client"
    terminal.run(block(recipe, "sh"))

    assert terminal.python(block(recipe, "python")) == block(recipe, "text")
    assert_modified_and_cleared(read_user(owner, "petra"))


def test_the_rust_client_prints_what_the_page_says(terminal, owner, monkeypatch):
    recipe = "A generated Rust client"
    generate, run = blocks(recipe, "sh")
    terminal.run(generate)
    (terminal.folder / "Cargo.toml").write_text(block(recipe, "toml"))
    (terminal.folder / "src").mkdir()
    (terminal.folder / "src/main.rs").write_text(block(recipe, "rust"))
    shutil.copy(RUST_LOCK, terminal.folder / "Cargo.lock")
    for name, value in RUST_BUILD.items():
        monkeypatch.setenv(name, value)

    assert terminal.run(run) == block(recipe, "text")
    assert_modified_and_cleared(read_user(owner, "rustam"))
