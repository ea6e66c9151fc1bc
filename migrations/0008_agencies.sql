-- A node of the first release takes any row of grants for a group's, so agencies have tables of their own.
CREATE TABLE agencies (
    account_id    uuid NOT NULL REFERENCES accounts,
    id            uuid NOT NULL,
    name          text NOT NULL,
    name_key      text COLLATE "C" NOT NULL,
    description   text NOT NULL,
    -- No foreign key: it may be a cloud service, or an account that is deleted since.
    trusted_id    uuid NOT NULL,
    -- For when there is no account to take the name from.
    trusted_name  text NOT NULL,
    is_service    boolean NOT NULL,
    -- A credential of the agency is valid while it carries this number, so one write ends them all.
    epoch         bigint NOT NULL,
    duration_days integer,
    created_at    timestamptz NOT NULL,
    expires_at    timestamptz,
    PRIMARY KEY (account_id, id),
    CONSTRAINT agencies_name_unique UNIQUE (account_id, name_key),
    CHECK ((duration_days IS NULL) = (expires_at IS NULL))
);

-- The columns mean what they do in grants.
CREATE TABLE agency_grants (
    account_id     uuid NOT NULL,
    agency_id      uuid NOT NULL,
    role_id        uuid NOT NULL,
    custom_role_id uuid CHECK (custom_role_id = role_id),
    project_id     uuid,
    all_projects   boolean NOT NULL CHECK (project_id IS NULL OR NOT all_projects),
    UNIQUE NULLS NOT DISTINCT (account_id, agency_id, role_id, all_projects, project_id),
    FOREIGN KEY (account_id, agency_id) REFERENCES agencies ON DELETE CASCADE,
    FOREIGN KEY (account_id, project_id) REFERENCES projects ON DELETE CASCADE,
    FOREIGN KEY (account_id, custom_role_id) REFERENCES roles
);

CREATE INDEX agency_grants_by_custom_role ON agency_grants (account_id, custom_role_id)
    WHERE custom_role_id IS NOT NULL;

CREATE VIEW all_grants AS
SELECT account_id, group_id AS grantee_id, false AS is_agency, role_id, custom_role_id, project_id, all_projects
FROM grants
UNION ALL
SELECT account_id, agency_id, true, role_id, custom_role_id, project_id, all_projects FROM agency_grants;

CREATE CONSTRAINT TRIGGER agencies_revoked AFTER UPDATE OF epoch OR DELETE ON agencies INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('credentials', OLD.account_id)) EXECUTE FUNCTION renew_access_version('credentials');
CREATE CONSTRAINT TRIGGER agency_grants_added AFTER INSERT OR UPDATE ON agency_grants INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', NEW.account_id)) EXECUTE FUNCTION renew_access_version('roles');
CREATE CONSTRAINT TRIGGER agency_grants_deleted AFTER DELETE ON agency_grants INITIALLY DEFERRED FOR EACH ROW
    WHEN (is_first_change('roles', OLD.account_id)) EXECUTE FUNCTION renew_access_version('roles');

-- A node of the first release, which does not set iamd.schema, lets anyone edit a policy that no group holds.
CREATE FUNCTION refuse_edit_of_lent_policy() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM agency_grants WHERE (account_id, custom_role_id) = (OLD.account_id, OLD.id)) THEN
        RAISE foreign_key_violation USING MESSAGE = 'an agency holds this policy; edit it through a current node';
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER roles_lent AFTER UPDATE ON roles FOR EACH ROW
    WHEN (coalesce(current_setting('iamd.schema', true), '') = '') EXECUTE FUNCTION refuse_edit_of_lent_policy();

-- Who assumed the acting agency, and the temporary key that was used. Null for any other event.
ALTER TABLE audit_events ADD COLUMN actor_details json;

-- Finds events by who assumed the agency. An index on audit_events would lock that table while it is built.
CREATE TABLE audit_assumers (
    account_id uuid NOT NULL,
    event_id   uuid NOT NULL,
    user_id    uuid NOT NULL,
    PRIMARY KEY (account_id, event_id),
    FOREIGN KEY (account_id, event_id) REFERENCES audit_events ON DELETE CASCADE
);

-- The user leads, since an erasure reaches into the trails of other accounts.
CREATE INDEX audit_assumers_by_user ON audit_assumers (user_id, account_id, event_id);

CREATE FUNCTION index_assumer() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO audit_assumers (account_id, event_id, user_id)
    VALUES (NEW.account_id, NEW.id, (NEW.actor_details -> 'assumed_by' ->> 'id')::uuid);
    RETURN NULL;
END
$$;

CREATE TRIGGER audit_events_assumed AFTER INSERT ON audit_events FOR EACH ROW
    WHEN (NEW.actor_type = 'agency') EXECUTE FUNCTION index_assumer();
