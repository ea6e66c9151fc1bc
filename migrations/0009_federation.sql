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
