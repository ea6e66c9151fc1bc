CREATE TABLE identity_providers (
    account_id  uuid NOT NULL REFERENCES accounts,
    -- Internal, so that a provider that is deleted and made again is another one.
    id          uuid NOT NULL,
    -- The id of the API. A login names no account, so it is unique across them.
    name        text NOT NULL,
    name_key    text COLLATE "C" NOT NULL CONSTRAINT identity_providers_name_unique UNIQUE,
    sso_type    text NOT NULL CHECK (sso_type IN ('virtual_user_sso', 'iam_user_sso')),
    description text NOT NULL,
    enabled     boolean NOT NULL,
    -- A federated credential is valid while it carries this number, so one write ends them all.
    epoch       bigint NOT NULL,
    PRIMARY KEY (account_id, id)
);

CREATE CONSTRAINT TRIGGER identity_providers_revoked AFTER UPDATE OF epoch OR DELETE ON identity_providers
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');

CREATE UNIQUE INDEX identity_providers_one_for_iam_users ON identity_providers (account_id)
    WHERE sso_type = 'iam_user_sso';

CREATE TABLE mappings (
    account_id uuid NOT NULL REFERENCES accounts,
    name       text COLLATE "C" NOT NULL,
    rules      json NOT NULL,
    PRIMARY KEY (account_id, name)
);

CREATE TABLE protocols (
    account_id   uuid NOT NULL,
    provider_id  uuid NOT NULL,
    name         text NOT NULL CHECK (name IN ('oidc', 'saml')),
    mapping_name text COLLATE "C",
    -- The JWK set or the SAML metadata, as it was sent.
    document     text,
    -- The settings that came with it, and what was read from it, so that a list parses no document.
    trust        json,
    PRIMARY KEY (account_id, provider_id, name),
    FOREIGN KEY (account_id, provider_id) REFERENCES identity_providers ON DELETE CASCADE,
    FOREIGN KEY (account_id, mapping_name) REFERENCES mappings
);

-- The digests of the SAML assertions and the challenges that have led to a login.
CREATE TABLE used_proofs (
    account_id uuid NOT NULL,
    digest     bytea NOT NULL,
    expires_at timestamptz NOT NULL,
    CONSTRAINT used_proofs_once PRIMARY KEY (account_id, digest)
);

CREATE INDEX used_proofs_expiry ON used_proofs (expires_at);

-- A checked answer of a provider, until the browser that asked for it comes to start its session.
CREATE TABLE sign_on_codes (
    digest     bytea PRIMARY KEY,
    account_id uuid NOT NULL,
    -- A digest of that browser's cookie.
    browser    bytea NOT NULL,
    login      text NOT NULL,
    expires_at timestamptz NOT NULL
);
