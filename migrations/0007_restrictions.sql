-- Address lists, operation protection and suspended projects. Null is the default in each column. A node of the first
-- release rewrites the two older policies whole, so these have columns of their own.
ALTER TABLE accounts
    -- Changes with either list and with the status of any project. A credential's check reads it in their place.
    ADD COLUMN restrictions_version uuid,
    ADD COLUMN protect_policy json,
    ADD COLUMN api_acl json,
    ADD COLUMN console_acl json;

ALTER TABLE projects ADD COLUMN suspended_at timestamptz;

-- True if it was mailed for a forgotten password, which the protection policy may rule out before it is used.
ALTER TABLE password_links ADD COLUMN was_requested boolean NOT NULL DEFAULT false;

-- Any update of an account renews its access version too.
CREATE FUNCTION renew_restrictions_version() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    account uuid;
BEGIN
    IF TG_TABLE_NAME = 'accounts' THEN
        account := NEW.id;
    ELSE
        account := NEW.account_id;
    END IF;
    UPDATE accounts
    SET restrictions_version = CASE
        WHEN api_acl IS NOT NULL OR console_acl IS NOT NULL
            OR EXISTS (SELECT FROM projects WHERE account_id = account AND suspended_at IS NOT NULL)
        THEN gen_random_uuid() END
    WHERE id = account;
    RETURN NULL;
END
$$;

CREATE TRIGGER accounts_restricted AFTER UPDATE OF api_acl, console_acl ON accounts
    FOR EACH ROW EXECUTE FUNCTION renew_restrictions_version();
CREATE TRIGGER projects_restricted AFTER UPDATE OF suspended_at ON projects
    FOR EACH ROW EXECUTE FUNCTION renew_restrictions_version();
