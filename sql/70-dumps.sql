-- Dumps. pg_dump runs `SELECT columns FROM table filter` for each of these tables, and the database's
-- owner must be able to run that without being able to read the table. So the filter hides the table's
-- columns behind other names, and joins in a function that checks who is asking. What remains to be
-- granted lets the owner count the rows, which the server's statistics tell everybody.

CREATE FUNCTION koios._dumped_rows(table_name text, shape anyelement) RETURNS SETOF anyelement
    AS 'MODULE_PATHNAME', 'koios_dumped_rows' LANGUAGE C STABLE;
COMMENT ON FUNCTION koios._dumped_rows IS 'internal: the rows of one of our tables, for a role that may dump them';

-- A script that adds a column to one of the tables must do this again.
DO $$
DECLARE
    table_name text;
    our_table regclass;
    other_names text;
BEGIN
    FOREACH table_name IN ARRAY '{model,blend,model_chunk,kept_vector,collection,stored_set,set_piece,source_rule,shard,late_link}'::text[] LOOP
        our_table := 'koios.' || table_name;
        SELECT string_agg('hidden_' || attnum, ', ' ORDER BY attnum) INTO other_names
        FROM pg_attribute WHERE attrelid = our_table AND attnum > 0 AND NOT attisdropped;
        PERFORM pg_extension_config_dump(our_table, format(
            'AS hidden (%s) RIGHT JOIN koios._dumped_rows(%L::text, NULL::%s) AS dumped ON false AND hidden.tableoid IS NULL',
            other_names, table_name, our_table));
        EXECUTE format('GRANT SELECT (tableoid) ON %s TO pg_database_owner', our_table);
    END LOOP;
END
$$;
SELECT pg_extension_config_dump('koios.ids', '');
GRANT SELECT ON koios.ids TO pg_database_owner;

DO $$
DECLARE
    owner regrole := (SELECT datdba FROM pg_database WHERE datname = current_database());
BEGIN
    IF NOT pg_has_role(owner, 'pg_read_all_data', 'USAGE') THEN
        RAISE WARNING 'a pg_dump by the database''s owner will carry koios''s data only while that role may read all of it, and cannot use --jobs'
            USING HINT = format('For complete dumps: GRANT pg_read_all_data TO %s;', owner);
    END IF;
END
$$;
GRANT EXECUTE ON FUNCTION koios._dumped_rows(text, anyelement) TO PUBLIC;
