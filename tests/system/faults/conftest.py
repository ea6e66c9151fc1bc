import functools

import pytest

from faults.containers import SECRET_KEY
from faults.postgres import postgres_server, server_folder


@pytest.fixture(scope="package")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def database(postgres):
    return postgres.create_database()


@pytest.fixture
def join(start_node, database):
    """`start_node` for nodes that share `database`, with time-outs that no busy machine trips."""
    return functools.partial(
        start_node,
        IAMD_DATABASE__URL=database,
        IAMD_SECRET_KEY=SECRET_KEY,
        IAMD_DATABASE__TIMEOUT_MS="30000",
        IAMD_SERVER__CLIENT_TIMEOUT_SECONDS="300",
    )


@pytest.fixture(scope="module")
def folder():
    with server_folder() as folder:
        yield folder
