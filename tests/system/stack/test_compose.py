"""The real Dockerfile and compose file. The image compiles iamd anew, which takes minutes."""

import psycopg
import pytest

from faults.waiting import wait_until, wait_until_ready
from stack.access_keys import AccessKey
from stack.commands import documented, printed_passwords, run
from stack.compose import BUILD_SECONDS, Compose


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    compose = Compose(tmp_path_factory.mktemp("compose"))
    try:
        compose.shell("docker compose build", timeout=BUILD_SECONDS)
        yield compose
    finally:
        print(compose.shell("docker compose logs --tail=60"))
        compose.shell("docker compose down --volumes --rmi local")


@pytest.fixture(scope="module")
def owner_password(compose):
    compose.shell("docker compose up --detach")
    wait_until_ready(compose.client)
    [password] = printed_passwords(compose.shell("docker compose logs --no-color iamd"))
    return password


@pytest.fixture
def admin(compose, owner_password):
    return compose.client.login(password=owner_password)


def describe(admin, description):
    path = f"/v3.0/OS-USER/users/{admin.user_id}"
    admin.call("PUT", path, {"user": {"description": description}}).expect(200)


@pytest.mark.usefixtures("admin")
def test_iamd_is_healthy_unprivileged_and_without_a_compiler(compose):
    iamd = compose.container("iamd")

    wait_until(lambda: iamd.inspect()["State"]["Health"]["Status"] == "healthy", "iamd is healthy")

    assert iamd.inspect()["RestartCount"] == 0
    assert iamd.execute("stat", "--format=%u", "/proc/1") == "10001"
    assert iamd.execute("sh", "-c", "command -v cargo cc || echo none") == "none"


@pytest.mark.usefixtures("admin")
def test_only_iamd_is_published_and_only_on_loopback(compose):
    published = run("docker", "port", compose.container("iamd").name)

    assert published == f"5080/tcp -> {compose.client.url.removeprefix('http://')}"
    assert run("docker", "port", compose.container("postgres").name) == ""


@pytest.mark.usefixtures("admin")
def test_the_database_wants_a_password_that_is_in_no_setting(compose):
    postgres = compose.container("postgres")
    password = postgres.execute("cat", "/run/database/password")

    assert len(password) == 48
    assert password not in f"{postgres.inspect()} {compose.container('iamd').inspect()}"
    with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
        psycopg.connect(host=postgres.address, user="iamd", password="iamd", connect_timeout=30)


def test_a_change_and_an_access_key_outlive_down_and_up(compose, admin):
    describe(admin, "before down")
    key = AccessKey.create(admin)

    compose.shell("docker compose stop")
    for service in ("iamd", "postgres"):
        assert compose.container(service).inspect()["State"]["ExitCode"] == 0
    compose.shell("docker compose down; docker compose up --detach")
    wait_until_ready(compose.client)

    assert key.read_description(admin.url, admin.user_id) == "before down"
    assert printed_passwords(compose.shell("docker compose logs --no-color iamd")) == []


def test_a_backup_restores_a_stack_whose_volumes_are_gone(compose, admin, owner_password):
    describe(admin, "backed up")
    key = AccessKey.create(admin)
    compose.shell(documented("docker.md", "Back up the running stack"))
    describe(admin, "after the backup")

    compose.shell(documented("docker.md", "Replace all of the stack's data with the backup"))
    wait_until_ready(compose.client)

    assert key.read_description(admin.url, admin.user_id) == "backed up"
    compose.client.login(password=owner_password)
