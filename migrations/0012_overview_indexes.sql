-- no-transaction
-- The indexes are built while nodes go on writing. A build that is cut short leaves an invalid one, hence the drops.
-- None has a column that a change of description touches, so that stays a heap-only update.

DROP INDEX CONCURRENTLY IF EXISTS users_by_trigram;
-- Every search reads the list of pending entries, and one write in some hundreds merges it, so it is kept short.
CREATE INDEX CONCURRENTLY users_by_trigram ON users USING gin (trigrams(account_id, name_key, email_key, phone_key))
    WITH (gin_pending_list_limit = 512);

DROP INDEX CONCURRENTLY IF EXISTS users_by_password_age;
CREATE INDEX CONCURRENTLY users_by_password_age ON users (account_id, password_changed_at)
    WHERE password_changed_at IS NOT NULL;

DROP INDEX CONCURRENTLY IF EXISTS users_disabled;
CREATE INDEX CONCURRENTLY users_disabled ON users (account_id) WHERE NOT enabled;

DROP INDEX CONCURRENTLY IF EXISTS access_keys_by_last_use;
CREATE INDEX CONCURRENTLY access_keys_by_last_use ON access_keys (account_id, coalesce(last_used_at, created_at), access)
    WHERE active;
