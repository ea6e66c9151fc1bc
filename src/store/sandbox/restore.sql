-- Makes the rows of every table those of the first state. A test changes few, so only those that differ are replaced.
-- Foreign keys are checked at the end of a statement, so with one statement for all tables their order does not matter.
DO $$
DECLARE
    tables regclass[];
    -- Each saved row in JSON, and its table.
    contents text[];
    homes oid[];
    saved CONSTANT text := 'WITH saved (home, content) AS MATERIALIZED (SELECT * FROM unnest($1, $2)), %s SELECT';
    deletions text;
    insertions text;
    triggers text[];
    trigger text;
BEGIN
    tables := ARRAY(
        SELECT oid FROM pg_class
        WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND relkind = 'r'
          AND relname NOT IN ('sandbox', '_sqlx_migrations', 'access_versions'));
    -- Requests have made way already, but a command may be at work.
    EXECUTE format('LOCK %s IN EXCLUSIVE MODE', array_to_string(tables, ', '));

    SELECT array_agg(home::oid), array_agg(content::text) INTO homes, contents
    FROM sandbox, json_each(first_state) state (name, list), to_regclass(quote_ident(name)) home,
         json_array_elements(list) content
    WHERE json_typeof(list) = 'array';
    IF contents IS NULL THEN
        RAISE 'this database has no first state to return to';
    END IF;

    -- A table with no unique index may have a saved row twice, so it keeps none. A column that a later migration added
    -- gets its default. OFFSET 0 has each row parsed once, and not once for each column.
    SELECT string_agg(format(
               't%1$s AS (DELETE FROM %2$s t
                          WHERE %3$L OR to_json(t.*)::text NOT IN (SELECT content FROM saved WHERE home = %1$s))',
               name::oid, name, NOT EXISTS (SELECT FROM pg_index WHERE indrelid = name AND indisunique)), ', '),
           string_agg(format(
               't%1$s AS (INSERT INTO %2$s (%3$s) OVERRIDING SYSTEM VALUE SELECT %3$s
                          FROM (SELECT json_populate_record(NULL::%2$s, content::json) AS restored
                                FROM (SELECT content FROM saved WHERE home = %1$s
                                      EXCEPT ALL SELECT to_json(t.*)::text FROM %2$s t) missing OFFSET 0) parsed,
                               LATERAL (SELECT (restored).*) fields)',
               name::oid, name, columns), ', ') FILTER (WHERE columns IS NOT NULL)
    INTO deletions, insertions
    FROM unnest(tables) name,
         LATERAL (SELECT string_agg(quote_ident(key), ', ')
                  FROM json_object_keys(contents[array_position(homes, name::oid)]::json) key
                  JOIN pg_attribute ON (attrelid, attname, attgenerated) = (name, key::name, '')) saved_columns (columns);

    -- A trigger that fills another table would repeat rows that the first state has already.
    triggers := ARRAY(
        SELECT format('ALTER TABLE %s %%s TRIGGER %I', tgrelid::regclass, tgname) FROM pg_trigger
        WHERE tgrelid = ANY(tables::oid[]) AND tgconstraint = 0 AND tgenabled = 'O'
          AND tgtype & 12 <> 0); -- On INSERT or DELETE
    FOREACH trigger IN ARRAY triggers LOOP
        EXECUTE format(trigger, 'DISABLE');
    END LOOP;

    BEGIN
        EXECUTE format(saved, deletions) USING homes, contents;
        EXECUTE format(saved, insertions) USING homes, contents;
    EXCEPTION WHEN integrity_constraint_violation THEN
        -- A row that has changed, such as an account's, is referred to by rows that have not. Then all of them go.
        EXECUTE format(saved, deletions) USING homes[:0], contents[:0];
        EXECUTE format(saved, insertions) USING homes, contents;
    END;

    SET CONSTRAINTS ALL IMMEDIATE;
    FOREACH trigger IN ARRAY triggers LOOP
        EXECUTE format(trigger, 'ENABLE');
    END LOOP;

    -- With new versions, no node takes the roles in its cache for current.
    DELETE FROM access_versions;
    INSERT INTO access_versions (account_id) SELECT id FROM accounts;
END
$$;
