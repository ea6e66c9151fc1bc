-- A node of the first release takes any row of tokens, sessions or access_keys for an ordinary credential of its user.
-- So those that end with something else have tables of their own. Like tokens they have no foreign keys: a row counts
-- only joined to all that it depends on, and is swept once expired.

-- The tokens and console sessions of those who came through an identity provider.
CREATE TABLE federated_credentials (
    digest         bytea PRIMARY KEY,
    account_id     uuid NOT NULL,
    provider_id    uuid NOT NULL,
    provider_epoch bigint NOT NULL,
    protocol       text NOT NULL,
    user_id        uuid NOT NULL,
    -- An IAM user has an epoch. A virtual user has a name and groups.
    token_epoch    bigint,
    virtual_name   text,
    virtual_groups uuid[],
    is_scoped      boolean NOT NULL,
    project_id     uuid,
    methods        text[] NOT NULL,
    -- Null for a token.
    used_at        timestamptz,
    issued_at      timestamptz NOT NULL,
    expires_at     timestamptz NOT NULL,
    CHECK (num_nulls(virtual_name, virtual_groups) = CASE WHEN token_epoch IS NULL THEN 0 ELSE 2 END)
);

CREATE INDEX federated_credentials_by_user ON federated_credentials (account_id, user_id);
CREATE INDEX federated_credentials_by_expiry ON federated_credentials (expires_at);

-- Those that are not revoked, with their holder under the names that users has.
CREATE VIEW federated_holders AS
SELECT f.digest, f.account_id, f.user_id AS id, coalesce(f.virtual_name, u.name) AS name, false AS is_owner,
       u.password_changed_at, coalesce(f.token_epoch, 0) AS token_epoch, f.virtual_groups,
       f.provider_id, f.provider_epoch, p.name AS provider_name, f.protocol,
       f.is_scoped, f.project_id, f.methods, f.used_at, f.issued_at, f.expires_at
FROM federated_credentials f
JOIN identity_providers p ON (p.account_id, p.id, p.epoch) = (f.account_id, f.provider_id, f.provider_epoch)
LEFT JOIN users u ON (u.account_id, u.id, u.token_epoch) = (f.account_id, f.user_id, f.token_epoch)
WHERE (f.token_epoch IS NULL OR NOT u.is_owner)
  AND (f.project_id IS NULL OR (SELECT true FROM projects WHERE (account_id, id) = (f.account_id, f.project_id)));

CREATE CONSTRAINT TRIGGER federated_credentials_deleted AFTER DELETE ON federated_credentials
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');

CREATE FUNCTION end_federated_credentials() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM federated_credentials WHERE account_id = NEW.account_id AND user_id = NEW.id;
    RETURN NULL;
END
$$;

-- User::changes_access names these columns too.
CREATE TRIGGER users_leave_provider AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.xuser_id IS DISTINCT FROM NEW.xuser_id OR OLD.access_mode <> NEW.access_mode OR OLD.is_owner <> NEW.is_owner)
    EXECUTE FUNCTION end_federated_credentials();

-- Agency tokens and temporary keys.
CREATE TABLE delegated_credentials (
    -- Of the agency token, or of the key's security token.
    digest           bytea PRIMARY KEY,
    -- The account that it acts in.
    account_id       uuid NOT NULL,
    id               uuid NOT NULL,
    agency_id        uuid,
    agency_epoch     bigint,
    -- Who asked for it.
    home_account_id  uuid NOT NULL,
    user_id          uuid NOT NULL,
    token_epoch      bigint,
    mfa_at           timestamptz,
    -- The credential at the start of the chain, and the agency token on the way if there is one.
    source_token     bytea,
    source_key       text COLLATE "C",
    source_key_epoch uuid,
    source_federated bytea,
    parent_token     bytea,
    -- Of a token.
    project_id       uuid,
    -- Of a key.
    access           text,
    sealed_secret    bytea,
    session_policy   json,
    issued_at        timestamptz NOT NULL,
    expires_at       timestamptz NOT NULL,
    UNIQUE (account_id, id),
    CHECK ((agency_id IS NULL) = (agency_epoch IS NULL)),
    CHECK (num_nonnulls(source_token, source_key, source_federated) = 1),
    CHECK ((access IS NULL) = (sealed_secret IS NULL)),
    CHECK (access IS NOT NULL OR agency_id IS NOT NULL)
);

CREATE INDEX delegated_credentials_by_expiry ON delegated_credentials (expires_at);

CREATE CONSTRAINT TRIGGER delegated_credentials_deleted AFTER DELETE ON delegated_credentials
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');

-- What came from a key is valid while it carries the key's epoch, so one write ends it all, however much there is, and
-- nothing comes back with a key that is made active again. It is null in a key that is older than this column.
ALTER TABLE access_keys ADD COLUMN epoch uuid;
ALTER TABLE access_keys ALTER COLUMN epoch SET DEFAULT gen_random_uuid();

CREATE FUNCTION renew_key_epoch() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.epoch := gen_random_uuid();
    RETURN NEW;
END
$$;

CREATE TRIGGER access_keys_switched BEFORE UPDATE OF active ON access_keys FOR EACH ROW
    WHEN (OLD.active <> NEW.active) EXECUTE FUNCTION renew_key_epoch();

CREATE OR REPLACE FUNCTION keep_sealing_key() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    sealed bytea;
BEGIN
    CASE TG_TABLE_NAME
        WHEN 'mfa_devices' THEN sealed := NEW.sealed_seed;
        WHEN 'outbox' THEN sealed := NEW.sealed_letter;
        ELSE sealed := NEW.sealed_secret;
    END CASE;
    PERFORM FROM sealing_keys WHERE id = substring(sealed FOR 8) FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE foreign_key_violation USING MESSAGE = 'the value is sealed with a key that is not in use';
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER delegated_credentials_sealed AFTER INSERT OR UPDATE OF sealed_secret ON delegated_credentials
    FOR EACH ROW WHEN (NEW.sealed_secret IS NOT NULL) EXECUTE FUNCTION keep_sealing_key();
