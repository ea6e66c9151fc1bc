-- Columns named *_key hold the form in which two values count as the same. iamd computes them, so
-- that uniqueness does not depend on the database's locale. src/store/error.rs maps the names of
-- constraints to API errors.

CREATE TABLE accounts (
    id              uuid PRIMARY KEY,
    name            text NOT NULL,
    name_key        text COLLATE "C" NOT NULL CONSTRAINT accounts_name_unique UNIQUE,
    external_type   text NOT NULL,
    user_quota      integer,
    password_policy json NOT NULL,
    login_policy    json NOT NULL,
    -- Numbers the names of custom policies, so that no name is used twice.
    roles_created   integer NOT NULL DEFAULT 0,
    created_at      timestamptz NOT NULL
);

CREATE TABLE users (
    account_id          uuid NOT NULL REFERENCES accounts,
    -- Unique on its own as well, because a login may give the id alone.
    id                  uuid NOT NULL CONSTRAINT users_id_unique UNIQUE,
    name                text NOT NULL,
    name_key            text COLLATE "C" NOT NULL,
    email               text,
    email_key           text COLLATE "C",
    areacode            text,
    phone               text,
    phone_key           text COLLATE "C",
    xuser_type          text COLLATE "C",
    xuser_id            text COLLATE "C",
    description         text NOT NULL,
    default_project_id  text,
    enabled             boolean NOT NULL,
    pwd_status          boolean NOT NULL,
    access_mode         text NOT NULL CHECK (access_mode IN ('default', 'programmatic', 'console')),
    is_owner            boolean NOT NULL,
    password_hash       text,
    password_changed_at timestamptz,
    -- Earlier hashes, newest first.
    password_history    text[] NOT NULL,
    -- A token is valid while it carries this number, so one write ends them all.
    token_epoch         bigint NOT NULL,
    -- Counts changes, so that a write can tell that the row is still the one it read.
    version             bigint NOT NULL,
    created_at          timestamptz NOT NULL,
    updated_at          timestamptz,
    last_login_at       timestamptz,
    -- The latest of creation, enabling, login and use of an access key.
    seen_at             timestamptz NOT NULL,
    PRIMARY KEY (account_id, id),
    CONSTRAINT users_name_unique UNIQUE (account_id, name_key),
    CHECK ((email IS NULL) = (email_key IS NULL)),
    CHECK (num_nulls(areacode, phone, phone_key) IN (0, 3)),
    CHECK ((xuser_type IS NULL) = (xuser_id IS NULL)),
    CHECK ((password_hash IS NULL) = (password_changed_at IS NULL)),
    CHECK (enabled OR NOT is_owner)
) WITH (fillfactor = 90);

CREATE UNIQUE INDEX users_email_unique ON users (account_id, email_key) WHERE email_key IS NOT NULL;
CREATE UNIQUE INDEX users_phone_unique ON users (account_id, phone_key) WHERE phone_key IS NOT NULL;
CREATE UNIQUE INDEX users_external_id_unique ON users (account_id, xuser_type, xuser_id)
    WHERE xuser_id IS NOT NULL;
CREATE UNIQUE INDEX users_one_owner ON users (account_id) WHERE is_owner;
CREATE INDEX users_by_last_seen ON users (account_id, seen_at) WHERE enabled AND NOT is_owner;

-- No foreign keys: a token counts only joined to its user and project, and is swept once expired.
CREATE TABLE tokens (
    digest      bytea PRIMARY KEY,
    account_id  uuid NOT NULL,
    user_id     uuid NOT NULL,
    token_epoch bigint NOT NULL,
    project_id  uuid,
    methods     text[] NOT NULL,
    mfa_at      timestamptz,
    issued_at   timestamptz NOT NULL,
    expires_at  timestamptz NOT NULL
);

CREATE INDEX tokens_by_expiry ON tokens (expires_at);

CREATE TABLE login_failures (
    -- The nil UUID if the account is unknown.
    account_id   uuid NOT NULL,
    -- A user's id, or a keyed digest of a name that belongs to no user.
    subject      uuid NOT NULL,
    failed_at    timestamptz[] NOT NULL,
    locked_until timestamptz,
    expires_at   timestamptz NOT NULL,
    PRIMARY KEY (account_id, subject)
);

CREATE INDEX login_failures_by_expiry ON login_failures (expires_at);

CREATE TABLE groups (
    account_id  uuid NOT NULL REFERENCES accounts,
    id          uuid NOT NULL,
    name        text NOT NULL,
    name_key    text COLLATE "C" NOT NULL,
    description text NOT NULL,
    is_admin    boolean NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (account_id, id),
    CONSTRAINT groups_name_unique UNIQUE (account_id, name_key)
);

CREATE TABLE memberships (
    account_id uuid NOT NULL,
    user_id    uuid NOT NULL,
    group_id   uuid NOT NULL,
    PRIMARY KEY (account_id, user_id, group_id),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE,
    FOREIGN KEY (account_id, group_id) REFERENCES groups ON DELETE CASCADE
);

CREATE INDEX memberships_by_group ON memberships (account_id, group_id, user_id);

CREATE TABLE projects (
    account_id  uuid NOT NULL REFERENCES accounts,
    id          uuid NOT NULL,
    -- Null for a region's own project.
    parent_id   uuid,
    name        text NOT NULL,
    name_key    text COLLATE "C" NOT NULL,
    description text NOT NULL,
    PRIMARY KEY (account_id, id),
    FOREIGN KEY (account_id, parent_id) REFERENCES projects,
    CONSTRAINT projects_name_unique UNIQUE (account_id, name_key)
);

-- Custom policies. The built-in roles are in the code.
CREATE TABLE roles (
    account_id       uuid NOT NULL REFERENCES accounts,
    id               uuid NOT NULL,
    name             text NOT NULL,
    display_name     text NOT NULL,
    display_name_key text COLLATE "C" NOT NULL,
    display_mode     text NOT NULL CHECK (display_mode IN ('AX', 'XA')),
    description      text NOT NULL,
    description_cn   text NOT NULL,
    -- Not jsonb, which would reorder the document's keys.
    policy           json NOT NULL,
    created_at       timestamptz NOT NULL,
    updated_at       timestamptz NOT NULL,
    PRIMARY KEY (account_id, id),
    CONSTRAINT roles_display_name_unique UNIQUE (account_id, display_name_key)
);

CREATE TABLE grants (
    account_id     uuid NOT NULL,
    group_id       uuid NOT NULL,
    role_id        uuid NOT NULL,
    -- The role's id again if it is a custom one, which a foreign key can then guard.
    custom_role_id uuid CHECK (custom_role_id = role_id),
    -- On one project, on all projects, or with neither on the account.
    project_id     uuid,
    all_projects   boolean NOT NULL CHECK (project_id IS NULL OR NOT all_projects),
    UNIQUE NULLS NOT DISTINCT (account_id, group_id, role_id, all_projects, project_id),
    FOREIGN KEY (account_id, group_id) REFERENCES groups ON DELETE CASCADE,
    FOREIGN KEY (account_id, project_id) REFERENCES projects ON DELETE CASCADE,
    FOREIGN KEY (account_id, custom_role_id) REFERENCES roles
);

CREATE INDEX grants_by_custom_role ON grants (account_id, custom_role_id) WHERE custom_role_id IS NOT NULL;

-- Each grant with its role, in the shape that src/store/grants.rs reads.
CREATE VIEW granted_roles AS
SELECT g.account_id, g.group_id,
       json_build_array(g.role_id, g.project_id, g.all_projects, r.name, r.policy) AS role
FROM grants g
LEFT JOIN roles r ON (r.account_id, r.id) = (g.account_id, g.custom_role_id);

CREATE TABLE access_keys (
    access        text COLLATE "C" PRIMARY KEY,
    account_id    uuid NOT NULL,
    user_id       uuid NOT NULL,
    -- Two slots make the limit of two keys a constraint.
    slot          integer NOT NULL CHECK (slot IN (1, 2)),
    sealed_secret bytea NOT NULL,
    active        boolean NOT NULL,
    description   text NOT NULL,
    created_at    timestamptz NOT NULL,
    last_used_at  timestamptz,
    UNIQUE (account_id, user_id, slot),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE
);

-- A row only for a user whose protection was ever configured.
CREATE TABLE login_protections (
    account_id uuid NOT NULL,
    user_id    uuid NOT NULL,
    enabled    boolean NOT NULL,
    PRIMARY KEY (account_id, user_id),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE
);

CREATE TABLE mfa_devices (
    account_id  uuid NOT NULL,
    user_id     uuid NOT NULL,
    name        text NOT NULL,
    sealed_seed bytea NOT NULL,
    is_bound    boolean NOT NULL,
    -- The time step of the last code that was accepted.
    last_step   bigint NOT NULL,
    PRIMARY KEY (account_id, user_id),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE
);

-- The console's counterpart of tokens. They are kept apart so that neither opens the other's door.
CREATE TABLE sessions (
    digest            bytea PRIMARY KEY,
    account_id        uuid NOT NULL,
    user_id           uuid NOT NULL,
    token_epoch       bigint NOT NULL,
    step              text NOT NULL CHECK (step IN ('code', 'enrolment', 'new_password', 'done')),
    mfa_at            timestamptz,
    previous_login_at timestamptz,
    used_at           timestamptz NOT NULL,
    expires_at        timestamptz NOT NULL
);

CREATE INDEX sessions_by_user ON sessions (account_id, user_id);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

-- Losing the console ends a user's sessions for good, but not their tokens, so the epoch cannot do it.
CREATE FUNCTION end_sessions() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM sessions WHERE account_id = NEW.account_id AND user_id = NEW.id;
    RETURN NULL;
END
$$;

CREATE TRIGGER users_lose_console AFTER UPDATE ON users FOR EACH ROW
    WHEN (NEW.access_mode = 'programmatic' AND OLD.access_mode <> 'programmatic')
    EXECUTE FUNCTION end_sessions();

-- Mailed links with which to set a password.
CREATE TABLE password_links (
    digest     bytea PRIMARY KEY,
    account_id uuid NOT NULL,
    user_id    uuid NOT NULL,
    created_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE
);

CREATE INDEX password_links_by_user ON password_links (account_id, user_id);
CREATE INDEX password_links_by_expiry ON password_links (expires_at);

-- Users who set their present e-mail address themselves, without giving their password.
CREATE TABLE unconfirmed_emails (
    account_id uuid NOT NULL,
    user_id    uuid NOT NULL,
    PRIMARY KEY (account_id, user_id),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE
);

-- A trigger, so that no way of writing a user can forget it. A new password changes the epoch.
CREATE FUNCTION forget_outdated_mail_state() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM password_links WHERE account_id = NEW.account_id AND user_id = NEW.id;
    IF OLD.email_key IS DISTINCT FROM NEW.email_key THEN
        DELETE FROM unconfirmed_emails WHERE account_id = NEW.account_id AND user_id = NEW.id;
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER users_outdate_mail_state AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.email_key IS DISTINCT FROM NEW.email_key OR OLD.token_epoch <> NEW.token_epoch)
    EXECUTE FUNCTION forget_outdated_mail_state();

-- Mail that has yet to be sent.
CREATE TABLE outbox (
    account_id    uuid NOT NULL,
    id            uuid NOT NULL,
    sealed_letter bytea NOT NULL,
    attempts      integer NOT NULL,
    due_at        timestamptz NOT NULL,
    expires_at    timestamptz NOT NULL,
    PRIMARY KEY (account_id, id)
);

CREATE INDEX outbox_by_due_time ON outbox (due_at);

-- The fingerprint of the key that seals this database's secrets.
CREATE TABLE sealing_keys (
    id         bytea PRIMARY KEY,
    is_current boolean NOT NULL
);

CREATE UNIQUE INDEX sealing_keys_one_current ON sealing_keys (is_current) WHERE is_current;

-- No foreign keys: events outlive what they name.
CREATE TABLE audit_events (
    -- The nil UUID for a login to an unknown account.
    account_id  uuid NOT NULL,
    -- A version 7 UUID of occurred_at, so the key is in order of time.
    id          uuid NOT NULL,
    occurred_at timestamptz NOT NULL,
    action      text COLLATE "C" NOT NULL,
    failure     text,
    actor_type  text NOT NULL,
    actor_id    uuid,
    actor_name  text,
    address     text,
    request_id  text,
    target_type text NOT NULL,
    target_id   text COLLATE "C",
    target_name text,
    changes     json NOT NULL,
    PRIMARY KEY (account_id, id)
);

CREATE INDEX audit_events_by_target ON audit_events (account_id, target_id, id);
CREATE INDEX audit_events_by_actor ON audit_events (account_id, actor_id, id) WHERE actor_id IS NOT NULL;
CREATE INDEX audit_events_by_action ON audit_events (account_id, action, id);
CREATE INDEX audit_events_failures ON audit_events (account_id, id) WHERE failure IS NOT NULL;
