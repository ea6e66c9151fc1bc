"""The committed spec, and the clients that openapi-generator makes from it, with no edit."""

import json
import shutil
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from harness import ROOT
from recipes import Terminal, block, blocks
from released import RELEASED_SPEC, rust_program
from scene import read_user

SPEC = ROOT / "openapi/openapi.json"
PYTHON, RUST, GO = (f"A generated {language} client" for language in ("Python", "Rust", "Go"))

# The least that builds: no TLS is linked, and the lock holds idna_adapter at the release
# that needs no Unicode tables.
RUST_LOCK = Path(__file__).with_name("generated-client.lock")
RUST_BUILD = {
    "CARGO_TARGET_DIR": str(ROOT / "target/generated-client"),
    "CARGO_PROFILE_DEV_DEBUG": "false",
    "CARGO_INCREMENTAL": "0",
}
# The client needs the standard library alone, so nothing may be downloaded.
GO_BUILD = {
    "GOCACHE": str(ROOT / "target/generated-go-client"),
    "GOPROXY": "off",
    "GOTOOLCHAIN": "local",
    "CGO_ENABLED": "0",
}
SHORT_LIVED_JAVA = {"JAVA_OPTS": "-XX:TieredStopAtLevel=1"}


@pytest.fixture(scope="module", autouse=True)
def build_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (RUST_BUILD | GO_BUILD | SHORT_LIVED_JAVA).items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="module")
def python_project(node, tmp_path_factory):
    terminal = Terminal(node.url, tmp_path_factory.mktemp("python"))
    terminal.run(block(PYTHON, "sh"))
    return terminal


@pytest.fixture(scope="module")
def rust_project(node, tmp_path_factory):
    terminal = Terminal(node.url, tmp_path_factory.mktemp("rust"))
    terminal.run(blocks(RUST, "sh")[0])
    # The program for the released client names serde_json's types.
    (terminal.folder / "Cargo.toml").write_text(block(RUST, "toml") + 'serde_json = "1"\n')
    (terminal.folder / "src").mkdir()
    (terminal.folder / "src/main.rs").write_text(block(RUST, "rust"))
    shutil.copy(RUST_LOCK, terminal.folder / "Cargo.lock")
    return terminal


def from_the_released_spec(recipe):
    """The recipe's command, for a package called `released`."""
    command = blocks(recipe, "sh")[0].replace("$IAM_URL/openapi.json", str(RELEASED_SPEC))
    return command.replace("iamd_client", "released").replace("iamd-client", "released")


def assert_modified_and_cleared(user):
    assert (user["email"], user["description"]) == ("", "On call")


def test_the_spec_is_valid():
    validate(json.loads(SPEC.read_text()))


def test_the_recipes_fetch_the_committed_spec(node):
    assert node.client.call("GET", "/openapi.json").expect(200).json == json.loads(SPEC.read_text())


def test_the_python_client_prints_what_the_page_says(python_project, owner):
    assert python_project.python(block(PYTHON, "python")) == block(PYTHON, "text")
    assert_modified_and_cleared(read_user(owner, "petra"))


def test_the_rust_client_prints_what_the_page_says(rust_project, owner):
    assert rust_project.run(blocks(RUST, "sh")[1]) == block(RUST, "text")
    assert_modified_and_cleared(read_user(owner, "rustam"))


def test_the_go_client_prints_what_the_page_says(terminal, owner):
    generate, run = blocks(GO, "sh")
    terminal.run(generate)
    (terminal.folder / "main.go").write_text(block(GO, "go"))

    assert terminal.run(run) == block(GO, "text")
    assert_modified_and_cleared(read_user(owner, "gopal"))


def test_python_code_for_the_released_client_still_works(python_project, owner):
    python_project.run(from_the_released_spec(PYTHON))
    shutil.copy(Path(__file__).with_name("python_client_tour.py"), python_project.folder)

    tour = f"IAM_TOKEN={owner.token} python python_client_tour.py"
    then, now = (
        python_project.run(f"{tour} {it}").splitlines() for it in ("released", "iamd_client")
    )

    assert "UsersApi.show_user gives UserBody" in then
    assert not any("came after" in line for line in then)
    assert "a name gives NotFoundException 404" in then
    assert [line for line in then if line not in now] == []


def test_rust_code_for_the_released_client_still_compiles(rust_project):
    rust_project.run(from_the_released_spec(RUST))
    program = rust_program(rust_project.folder / "released")
    spec = json.loads(RELEASED_SPEC.read_text())
    assert program.count("fn call_") == sum(map(len, spec["paths"].values()))
    assert program.count("fn match_") == program.count("fn call_")
    assert program.count("fn read_") == len(spec["components"]["schemas"])

    (rust_project.folder / "examples").mkdir()
    (rust_project.folder / "examples/released.rs").write_text(program)
    rust_project.run("cargo build --example released")
