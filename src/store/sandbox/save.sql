-- Saves the rows of every table as the first state. restore.sql leaves out the same tables.
DO $$
BEGIN
    EXECUTE (
        SELECT format('UPDATE sandbox SET first_state = (SELECT json_object_agg(name, content) FROM (VALUES %s) t (name, content))',
                      string_agg(format('(%L, (SELECT json_agg(saved.*) FROM %I saved))', tablename, tablename), ', '))
        FROM pg_tables
        WHERE schemaname = current_schema() AND tablename NOT IN ('sandbox', '_sqlx_migrations', 'access_versions'));
END
$$;
