"""Both Keystones, filled with the thousand users and put under load."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from .calls import Api, Call
from .client import Client, Request, login_request
from .keystone import ADMIN_PROJECT, DOMAIN, Keystone
from .options import RustKeystoneFiles
from .population import (
    CALLER,
    FIRST_NUMBER,
    ID_PREFIX,
    MODEL,
    NAME_PREFIX,
    NEW_NAME_PREFIX,
    PASSWORD,
    THOUSAND,
    Tokens,
    fresh_serial,
)
from .postgres import Database, Postgres
from .processes import CORES
from .rust_keystone import RustKeystone
from .sample import Sample
from .workspace import Workspace
from .wrk import apply_load


@dataclass(frozen=True)
class KeystoneLoad:
    """Puts either Keystone under load."""

    name: str
    server: Keystone | RustKeystone
    api: Api
    database: Database

    def warm_up(self, call: Call) -> None:
        if call in (Call.VALIDATE, Call.READ):
            # Puts every user into the cache, and a validation their token as well.
            with ThreadPoolExecutor(2 * CORES) as pool:
                list(pool.map(lambda number: self.api.probe(call, number, 0), THOUSAND))
        self.api.probe(call, FIRST_NUMBER, fresh_serial())
        apply_load(self.api, call, 1, warm_up=True)
        self._tidy(call)

    def measure(self, call: Call, seconds: int) -> Sample:
        # Keystone lists a few times a second, so the replies cut off at the end would count.
        load = apply_load(self.api, call, 2 * seconds if call is Call.LIST else seconds)
        self._tidy(call)
        return Sample(load.rate, load.p99_ms)

    def _tidy(self, call: Call) -> None:
        self.server.process.wait_until_quiet()
        if call.writes:
            self.database.execute(
                f"""DELETE FROM "user" WHERE id IN
                    (SELECT user_id FROM local_user WHERE name LIKE '{NEW_NAME_PREFIX}%')""",
                'VACUUM "user", local_user',
            )


class KeystoneContender:
    name = "Keystone"

    def __init__(self, workspace: Workspace, postgres: Postgres) -> None:
        self.server = Keystone(workspace, postgres)
        self._workspace = workspace
        self._token_file = self.server.folder / "tokens.txt"
        # wrk reads it for every call, and only a validation fills it.
        self._token_file.touch()
        admin = self.server.admin()
        self._add_users(admin)
        self._api = Api(
            caller=self._add_caller(admin),
            domain=DOMAIN,
            users_path="/v3/users",
            modify_method="PATCH",
            numbers=THOUSAND,
            tokens=Tokens(file=self._token_file),
        )
        self._load = KeystoneLoad(self.name, self.server, self._api, self.server.database)

    def in_rust(self, files: RustKeystoneFiles) -> KeystoneLoad:
        """It takes its turn after Keystone, whose warm-up issues the tokens."""
        server = RustKeystone(self._workspace, files, self.server)
        api = replace(self._api, caller=replace(self._api.caller, port=server.anonymous.port))
        return KeystoneLoad("Keystone in Rust", server, api, self.server.database)

    def warm_up(self, call: Call) -> None:
        if call is Call.VALIDATE:
            self._token_file.write_text(self.server.issue_tokens())
        self._load.warm_up(call)

    def measure(self, call: Call, seconds: int) -> Sample:
        return self._load.measure(call, seconds)

    def _add_users(self, admin: Client) -> None:
        model = admin.create("user", name=MODEL, password=PASSWORD, domain_id="default")
        database = self.server.database
        local_id = database.value(f"SELECT id FROM local_user WHERE user_id = '{model}'")
        user_id, name = f"'{ID_PREFIX}' || n", f"'{NAME_PREFIX}' || n"
        extra = f"json_build_object('email', {name} || '@example.org', 'description', 'Staff')"
        database.multiply_row("user", f"id = '{model}'", THOUSAND, {"id": user_id, "extra": extra})
        local_user = {"id": "n", "user_id": user_id, "name": name}
        database.multiply_row("local_user", f"id = {local_id}", THOUSAND, local_user)
        password = {"id": "n", "local_user_id": "n"}
        database.multiply_row("password", f"local_user_id = {local_id}", THOUSAND, password)
        # Not through the API, which would leave a revocation event for every token check to read.
        database.execute(f"""DELETE FROM "user" WHERE id = '{model}'""", "VACUUM ANALYZE")

    def _add_caller(self, admin: Client) -> Client:
        caller = admin.create("user", name=CALLER, password=PASSWORD, domain_id="default")
        group = admin.create("group", name="admin", domain_id="default")
        project, role = admin.id_of("project", "admin"), admin.id_of("role", "admin")
        admin.send(Request("PUT", f"/v3/groups/{group}/users/{caller}"))
        admin.send(Request("PUT", f"/v3/projects/{project}/groups/{group}/roles/{role}"))
        login = login_request(DOMAIN, CALLER, PASSWORD, ADMIN_PROJECT)
        return Client(admin.port, self.server.anonymous.log_in(login))
