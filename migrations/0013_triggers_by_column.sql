-- PostgreSQL parses a trigger's condition anew for each statement, unless the statement sets none of the trigger's
-- columns. A change of a user's profile alone (User::differs_only_in_profile) sets none of these.

DROP TRIGGER users_changed ON users;
CREATE CONSTRAINT TRIGGER users_changed AFTER UPDATE OF token_epoch, enabled, access_mode, is_owner, name ON users
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN (OLD.token_epoch, OLD.enabled, OLD.access_mode, OLD.is_owner, OLD.name)
                 <> (NEW.token_epoch, NEW.enabled, NEW.access_mode, NEW.is_owner, NEW.name)
               THEN is_first_change('credentials', OLD.account_id) END)
    EXECUTE FUNCTION renew_access_version('credentials');

CREATE OR REPLACE TRIGGER users_lose_console AFTER UPDATE OF access_mode ON users FOR EACH ROW
    WHEN (NEW.access_mode = 'programmatic' AND OLD.access_mode <> 'programmatic')
    EXECUTE FUNCTION end_sessions();

CREATE OR REPLACE TRIGGER users_leave_provider AFTER UPDATE OF xuser_id, access_mode, is_owner ON users FOR EACH ROW
    WHEN (OLD.xuser_id IS DISTINCT FROM NEW.xuser_id OR OLD.access_mode <> NEW.access_mode OR OLD.is_owner <> NEW.is_owner)
    EXECUTE FUNCTION end_federated_credentials();
