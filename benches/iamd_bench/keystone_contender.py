"""Keystone, filled with the thousand users and put under load."""

from concurrent.futures import ThreadPoolExecutor

from .calls import Api, Call
from .client import Client, Request, login_request
from .keystone import ADMIN_PROJECT, DOMAIN, Keystone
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
from .postgres import Postgres
from .processes import CORES
from .sample import Sample
from .workspace import Workspace
from .wrk import apply_load

# Keystone lists a few times a second, so the replies cut off at the end of a short run would count.
LIST_TIME_FACTOR = 2


class KeystoneContender:
    name = "Keystone"

    def __init__(self, workspace: Workspace, postgres: Postgres) -> None:
        self.server = Keystone(workspace, postgres)
        self._token_file = self.server.folder / "tokens.txt"
        # wrk reads it for every call, and only a validation fills it.
        self._token_file.touch()
        self._users_are_cached = False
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

    def warm_up(self, call: Call) -> None:
        if call is Call.VALIDATE:
            self._token_file.write_text(self.server.issue_tokens())
        if call is Call.VALIDATE or (call is Call.READ and not self._users_are_cached):
            # Puts every user into memcached, and a validation their token as well.
            self._users_are_cached = True
            with ThreadPoolExecutor(2 * CORES) as pool:
                list(pool.map(lambda number: self._api.probe(call, number, 0), THOUSAND))
        self._api.probe(call, FIRST_NUMBER, fresh_serial())
        apply_load(self._api, call, 1, warm_up=True)
        self._tidy(call)

    def measure(self, call: Call, seconds: int) -> Sample:
        factor = LIST_TIME_FACTOR if call is Call.LIST else 1
        load = apply_load(self._api, call, seconds * factor)
        self._tidy(call)
        return Sample(load.rate, load.p99_ms)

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

    def _tidy(self, call: Call) -> None:
        self.server.process.wait_until_quiet()
        if call.writes:
            self.server.database.execute(
                f"""DELETE FROM "user" WHERE id IN
                    (SELECT user_id FROM local_user WHERE name LIKE '{NEW_NAME_PREFIX}%')""",
                'VACUUM "user", local_user',
            )
