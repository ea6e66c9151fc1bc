-- Makes a revocation final for writes that are in flight. src/store/engine/commit.rs describes the protocol. These are
-- triggers so that they also see what a node of the first release, or the operator in psql, takes away.

-- The versions are random, so that one never comes back after a restore or a failover.
CREATE TABLE access_versions (
    -- No foreign key, whose check could wait for the account's row while the access lock is held.
    account_id    uuid PRIMARY KEY,
    -- Changes whenever a credential of the account ends, or anyone's rights in it change.
    version       uuid NOT NULL DEFAULT gen_random_uuid(),
    -- Changes with memberships, grants and policies alone.
    roles_version uuid NOT NULL DEFAULT gen_random_uuid()
) WITH (fillfactor = 50);

-- True once for each transaction, kind and account, so that a million changed rows queue one trigger. Housekeeping
-- sets iamd.removes_expired, since removing what has expired revokes nothing.
CREATE FUNCTION is_first_change(kind text, account uuid) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('iamd.changed_' || kind, true) = account::text
        OR current_setting('iamd.removes_expired', true) = 'on' THEN
        RETURN false;
    END IF;
    PERFORM set_config('iamd.changed_' || kind, account::text, true);
    RETURN true;
END
$$;

-- Runs at the commit, so the access lock is the last one that a transaction takes.
CREATE FUNCTION renew_access_version() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    account uuid;
BEGIN
    IF TG_TABLE_NAME = 'accounts' THEN
        account := OLD.id;
    ELSE
        account := coalesce(NEW.account_id, OLD.account_id);
    END IF;
    PERFORM pg_advisory_xact_lock(uuid_hash_extended(account, 0));
    INSERT INTO access_versions AS v (account_id) VALUES (account)
    ON CONFLICT (account_id) DO UPDATE
    SET version = excluded.version,
        roles_version = CASE TG_ARGV[0] WHEN 'roles' THEN excluded.roles_version ELSE v.roles_version END;
    RETURN NULL;
END
$$;

-- Holds revocations off until the commit, and returns the version. Being volatile, it reads after the wait. A
-- transaction that revokes takes the exclusive lock at once: two that both upgraded a shared one would deadlock.
CREATE FUNCTION lock_access(account uuid) RETURNS uuid LANGUAGE plpgsql AS $$
BEGIN
    IF concat(current_setting('iamd.changed_roles', true), current_setting('iamd.changed_credentials', true)) = '' THEN
        PERFORM pg_advisory_xact_lock_shared(uuid_hash_extended(account, 0));
    ELSE
        PERFORM pg_advisory_xact_lock(uuid_hash_extended(account, 0));
    END IF;
    RETURN (SELECT version FROM access_versions WHERE account_id = account);
END
$$;

-- The same for a batch, which revokes nothing and must not wait. Null if a revocation is being committed.
CREATE FUNCTION try_lock_access(account uuid) RETURNS uuid LANGUAGE plpgsql AS $$
BEGIN
    IF NOT pg_try_advisory_xact_lock_shared(uuid_hash_extended(account, 0)) THEN
        RETURN NULL;
    END IF;
    RETURN (SELECT version FROM access_versions WHERE account_id = account);
END
$$;

CREATE CONSTRAINT TRIGGER accounts_changed AFTER UPDATE ON accounts INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.id)) EXECUTE FUNCTION renew_access_version('credentials');

-- User::changes_access names the same columns.
CREATE CONSTRAINT TRIGGER users_changed AFTER UPDATE ON users INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN (OLD.token_epoch, OLD.enabled, OLD.access_mode, OLD.is_owner, OLD.name)
                 <> (NEW.token_epoch, NEW.enabled, NEW.access_mode, NEW.is_owner, NEW.name)
               THEN is_first_change('credentials', OLD.account_id) END)
    EXECUTE FUNCTION renew_access_version('credentials');
CREATE CONSTRAINT TRIGGER users_deleted AFTER DELETE ON users INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');
-- The housekeeping of the first release, which does not set iamd.schema, is told by the time.
CREATE CONSTRAINT TRIGGER tokens_deleted AFTER DELETE ON tokens INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN OLD.expires_at > now() OR current_setting('iamd.schema', true) <> ''
               THEN is_first_change('credentials', OLD.account_id) END)
    EXECUTE FUNCTION renew_access_version('credentials');
CREATE CONSTRAINT TRIGGER sessions_deleted AFTER DELETE ON sessions INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN OLD.expires_at > now() OR current_setting('iamd.schema', true) <> ''
               THEN is_first_change('credentials', OLD.account_id) END)
    EXECUTE FUNCTION renew_access_version('credentials');
CREATE CONSTRAINT TRIGGER access_keys_ended AFTER UPDATE OF active OR DELETE ON access_keys
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');
-- A token may be scoped to a project, and a condition may ask for its name.
CREATE CONSTRAINT TRIGGER projects_changed AFTER UPDATE OF name OR DELETE ON projects INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');

CREATE CONSTRAINT TRIGGER memberships_added AFTER INSERT OR UPDATE ON memberships INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', NEW.account_id)) EXECUTE FUNCTION renew_access_version('roles');
CREATE CONSTRAINT TRIGGER memberships_deleted AFTER DELETE ON memberships INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', OLD.account_id)) EXECUTE FUNCTION renew_access_version('roles');
CREATE CONSTRAINT TRIGGER grants_added AFTER INSERT OR UPDATE ON grants INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', NEW.account_id)) EXECUTE FUNCTION renew_access_version('roles');
CREATE CONSTRAINT TRIGGER grants_deleted AFTER DELETE ON grants INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', OLD.account_id)) EXECUTE FUNCTION renew_access_version('roles');
CREATE CONSTRAINT TRIGGER roles_changed AFTER UPDATE ON roles INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', OLD.account_id)) EXECUTE FUNCTION renew_access_version('roles');

-- A new account gets its row with its first membership.
INSERT INTO access_versions (account_id) SELECT id FROM accounts;

-- Two spellings with one key may be two mailboxes, so any change of spelling is a new address. A node of the first
-- release, which does not set iamd.schema, would leave such an address confirmed whoever had set it.
CREATE OR REPLACE FUNCTION forget_outdated_mail_state() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM password_links WHERE account_id = NEW.account_id AND user_id = NEW.id;
    IF OLD.email IS NOT DISTINCT FROM NEW.email THEN
        RETURN NULL;
    END IF;
    IF OLD.email_key = NEW.email_key AND coalesce(current_setting('iamd.schema', true), '') = '' THEN
        INSERT INTO unconfirmed_emails (account_id, user_id) VALUES (NEW.account_id, NEW.id) ON CONFLICT DO NOTHING;
    ELSE
        DELETE FROM unconfirmed_emails WHERE account_id = NEW.account_id AND user_id = NEW.id;
    END IF;
    RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER users_outdate_mail_state AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.email IS DISTINCT FROM NEW.email OR OLD.token_epoch <> NEW.token_epoch)
    EXECUTE FUNCTION forget_outdated_mail_state();
