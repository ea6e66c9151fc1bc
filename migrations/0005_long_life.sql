-- Suspending and deleting accounts. An account that is being deleted is suspended too.
ALTER TABLE accounts ADD COLUMN suspended_at timestamptz, ADD COLUMN deleted_at timestamptz;

-- For erasure. Null in what a node of the first release has queued.
ALTER TABLE outbox ADD COLUMN user_id uuid;

-- During a rotation there is a second key: first the one that is on offer, then the one that is being retired.
ALTER TABLE sealing_keys
    ADD COLUMN is_retiring boolean NOT NULL DEFAULT false,
    -- The address of a node that has seen the offer, and does not have that key.
    ADD COLUMN missing_on text;

-- A foreign key from the first 8 bytes of a sealed value, so that no node can write one with a key that is retired.
CREATE FUNCTION keep_sealing_key() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    sealed bytea;
BEGIN
    CASE TG_TABLE_NAME
        WHEN 'access_keys' THEN sealed := NEW.sealed_secret;
        WHEN 'mfa_devices' THEN sealed := NEW.sealed_seed;
        ELSE sealed := NEW.sealed_letter;
    END CASE;
    PERFORM FROM sealing_keys WHERE id = substring(sealed FOR 8) FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE foreign_key_violation USING MESSAGE = 'the value is sealed with a key that is not in use';
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER access_keys_sealed AFTER INSERT OR UPDATE OF sealed_secret ON access_keys
    FOR EACH ROW EXECUTE FUNCTION keep_sealing_key();
CREATE TRIGGER mfa_devices_sealed AFTER INSERT OR UPDATE OF sealed_seed ON mfa_devices
    FOR EACH ROW EXECUTE FUNCTION keep_sealing_key();
CREATE TRIGGER outbox_sealed AFTER INSERT OR UPDATE OF sealed_letter ON outbox
    FOR EACH ROW EXECUTE FUNCTION keep_sealing_key();

-- The order of the audit feed: by transaction, since a reader can tell which transactions have yet to commit.
CREATE TABLE audit_feed (
    account_id uuid NOT NULL,
    era        timestamptz NOT NULL,
    xact       bigint NOT NULL,
    event_id   uuid NOT NULL,
    PRIMARY KEY (account_id, era, xact, event_id)
);

-- A restore can take transaction ids back, so they are compared within an era only. One starts with each start of
-- PostgreSQL, and whenever this table turns out to have been made anew from a dump. It has one row.
CREATE TABLE audit_feed_era (
    era       timestamptz NOT NULL,
    table_oid bigint NOT NULL
);

INSERT INTO audit_feed_era VALUES (now(), 'audit_feed_era'::regclass::oid);

CREATE FUNCTION feed_events() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    this_era timestamptz := (SELECT era FROM audit_feed_era);
BEGIN
    IF this_era < pg_postmaster_start_time() THEN
        this_era := pg_postmaster_start_time();
        -- Kept for a standby that takes over, which may have been started earlier.
        UPDATE audit_feed_era SET era = this_era
        WHERE ctid = (SELECT ctid FROM audit_feed_era WHERE era < this_era FOR UPDATE SKIP LOCKED);
    END IF;
    INSERT INTO audit_feed (account_id, era, xact, event_id)
    SELECT account_id, this_era, pg_current_xact_id()::text::bigint, id FROM new_events;
    RETURN NULL;
END
$$;

-- A trigger, so that the events of a node of the first release are fed too.
CREATE TRIGGER audit_events_fed AFTER INSERT ON audit_events REFERENCING NEW TABLE AS new_events
    FOR EACH STATEMENT EXECUTE FUNCTION feed_events();
