-- Sign-ins by the hour, for the overview's chart. Housekeeping counts them from the trail, so no write pays for it.
CREATE TABLE sign_in_counts (
    account_id uuid NOT NULL REFERENCES accounts ON DELETE CASCADE,
    hour       timestamptz NOT NULL,
    succeeded  bigint NOT NULL,
    failed     bigint NOT NULL,
    PRIMARY KEY (account_id, hour)
);

-- Below the id of every event from that millisecond on, and above that of every earlier one.
CREATE FUNCTION event_id_floor(at timestamptz) RETURNS uuid LANGUAGE sql STABLE
RETURN rpad(lpad(to_hex((extract(epoch FROM at) * 1000)::bigint), 12, '0'), 32, '0')::uuid;

-- Each run of three bytes as a number. This does the work of pg_trgm, which not every role may install. The account is
-- mixed in, so that a search reads no other account's part of the index. A phone's digits become capitals, which no
-- key has, so that a search for them does not turn up names.
CREATE FUNCTION trigrams(account uuid, name text, email text, phone text) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    bytes bytea := convert_to(concat_ws(' ', name, email, translate(phone, '0123456789-', 'ABCDEFGHIJ')), 'UTF8');
    salt integer := uuid_hash(account);
    runs integer[] := '{}';
BEGIN
    FOR at IN 2 .. length(bytes) - 1 LOOP
        runs[at - 1] := (get_byte(bytes, at - 2) * 65536 + get_byte(bytes, at - 1) * 256 + get_byte(bytes, at)) # salt;
    END LOOP;
    RETURN runs;
END
$$;
