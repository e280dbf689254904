\echo Use "CREATE EXTENSION koios" to load this file. \quit

-- The schema may hold other roles' functions, and none of them may capture a name in this script.
SET LOCAL search_path = pg_catalog, pg_temp;

-- Whoever owns the schema could swap our tables for their own.
DO $$
BEGIN
    IF NOT (SELECT r.rolsuper FROM pg_namespace n JOIN pg_roles r ON r.oid = n.nspowner WHERE n.nspname = 'koios') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "koios" exists and is not owned by a superuser',
            HINT = 'Drop or rename that schema first.';
    END IF;
END
$$;

-- Result types

CREATE TYPE koios.search_result AS (
    rank int, set_name text, source_table text, source_column text,
    overlap float8, containment float8, exact_overlap int, set_size int, shard text
);
COMMENT ON TYPE koios.search_result IS 'a set that overlaps with a query';

CREATE TYPE koios.related_set AS (
    query_set text, rank int, set_name text, source_table text, source_column text,
    overlap float8, containment float8, exact_overlap int, set_size int, shard text
);
COMMENT ON TYPE koios.related_set IS 'a set and one of its best partners';

CREATE TYPE koios.value_match AS (
    left_value text, right_value text, similarity float8, match_rank int, runner_up float8, block text[]
);
COMMENT ON TYPE koios.value_match IS 'a pair of spellings that a join matched';

CREATE TYPE koios.join_suggestion AS (
    left_table text, left_columns text[], right_table text, right_columns text[], kind text, score float8,
    coverage float8, cardinality text, declared boolean, examples text[], join_sql text, estimated boolean
);
COMMENT ON TYPE koios.join_suggestion IS 'a join that is worth writing, with its SQL';

CREATE TYPE koios.join_reason AS (right_table text, right_columns text[], kind text, score float8, reasons text[]);
COMMENT ON TYPE koios.join_reason IS 'a candidate for the partner of a column, and what speaks for and against it';

CREATE TYPE koios.table_path AS (rank int, tables text[], score float8, multiplies_rows boolean, join_sql text);
COMMENT ON TYPE koios.table_path IS 'a way from one table to another, with its SQL';

CREATE TYPE koios.link_result AS (
    left_value text, right_value text, confidence float8, method text, via text,
    left_values text[], right_values text[], block text[]
);
COMMENT ON TYPE koios.link_result IS 'a left row, its partner, and the chance that the pair is right';

CREATE TYPE koios.refresh_result AS (added bigint, changed bigint, removed bigint);
COMMENT ON TYPE koios.refresh_result IS 'how many sets a refresh added, changed and removed';

CREATE TYPE koios.index_result AS (collection text, tables int, columns int, skipped int);
COMMENT ON TYPE koios.index_result IS 'a collection, and how many tables and columns of a schema it has and has skipped';

-- References. Like regclass they hold an OID and are dumped by name, so they follow renames, and a
-- new object of the same name is another object. Unlike regclass, a name that does not resolve is
-- read as "gone" (-1) and does not fail a restore.

CREATE TYPE koios.column_ref;
CREATE FUNCTION koios._column_ref_in(cstring) RETURNS koios.column_ref
    AS 'MODULE_PATHNAME', 'koios_column_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_out(koios.column_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_column_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_recv(internal) RETURNS koios.column_ref
    AS 'MODULE_PATHNAME', 'koios_column_ref_recv' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_send(koios.column_ref) RETURNS bytea
    AS 'MODULE_PATHNAME', 'koios_column_ref_send' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.column_ref (
    INPUT = koios._column_ref_in, OUTPUT = koios._column_ref_out,
    RECEIVE = koios._column_ref_recv, SEND = koios._column_ref_send, LIKE = bigint
);
COMMENT ON TYPE koios.column_ref IS 'internal: a table''s OID * 65536 + a column number, which is 0 for the whole table';

CREATE TYPE koios.role_ref;
CREATE FUNCTION koios._role_ref_in(cstring) RETURNS koios.role_ref
    AS 'MODULE_PATHNAME', 'koios_role_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_out(koios.role_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_role_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_recv(internal) RETURNS koios.role_ref
    AS 'MODULE_PATHNAME', 'koios_role_ref_recv' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_send(koios.role_ref) RETURNS bytea
    AS 'MODULE_PATHNAME', 'koios_role_ref_send' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.role_ref (
    INPUT = koios._role_ref_in, OUTPUT = koios._role_ref_out,
    RECEIVE = koios._role_ref_recv, SEND = koios._role_ref_send, LIKE = bigint
);
COMMENT ON TYPE koios.role_ref IS 'internal: a role''s OID, or 0 for PUBLIC';

CREATE CAST (koios.column_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.column_ref) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (koios.role_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.role_ref) WITHOUT FUNCTION AS ASSIGNMENT;

COMMENT ON FUNCTION koios._column_ref_in IS 'internal: reads a column_ref';
COMMENT ON FUNCTION koios._column_ref_out IS 'internal: writes a column_ref';
COMMENT ON FUNCTION koios._role_ref_in IS 'internal: reads a role_ref';
COMMENT ON FUNCTION koios._role_ref_out IS 'internal: writes a role_ref';
COMMENT ON FUNCTION koios._column_ref_recv IS 'internal: reads a column_ref in binary, which is its text in UTF-8';
COMMENT ON FUNCTION koios._column_ref_send IS 'internal: writes a column_ref in binary';
COMMENT ON FUNCTION koios._role_ref_recv IS 'internal: reads a role_ref in binary, which is its text in UTF-8';
COMMENT ON FUNCTION koios._role_ref_send IS 'internal: writes a role_ref in binary';
COMMENT ON CAST (koios.column_ref AS bigint) IS 'internal: lends column_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.column_ref) IS 'internal: stores a number as a column_ref';
COMMENT ON CAST (koios.role_ref AS bigint) IS 'internal: lends role_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.role_ref) IS 'internal: stores a number as a role_ref';
