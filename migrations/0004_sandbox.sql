-- Has a row only in a sandbox's database.
CREATE TABLE sandbox (
    is_sandbox    boolean PRIMARY KEY DEFAULT true CHECK (is_sandbox),
    -- Counts resets, so that each node knows when to forget what it keeps in memory.
    resets        bigint NOT NULL DEFAULT 0,
    seconds_ahead bigint NOT NULL DEFAULT 0,
    -- What a reset returns to: the rows of each table, under its name. Null until the first start is over.
    first_state   json
);

-- The first iamd to open the database drops this, and only that one may mark it as a sandbox. It is no table, so that
-- it is no part of the data.
CREATE VIEW never_opened AS SELECT;
