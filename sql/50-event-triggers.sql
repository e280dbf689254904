-- Follows the user's DDL. These are not in Rust, so that DDL never depends on loading our library.
--
-- The triggers on sets are a convenience: visibility goes by OID, and refresh mends what they miss.
-- So they skip locked rows and swallow conflicts, where waiting would hold up a user's statement.

CREATE FUNCTION koios._set_name(source bigint) RETURNS text LANGUAGE sql STABLE
RETURN (
    SELECT format('%s.%I.%I', quote_ident(n.nspname), c.relname, a.attname)
    FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE a.attrelid = (greatest(source, 0) >> 16)::oid AND a.attnum = (source & 32767)::int2 AND NOT a.attisdropped
);
COMMENT ON FUNCTION koios._set_name IS 'internal: the name of a column''s set';

CREATE FUNCTION koios._follow_drops() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET lock_timeout = 0 AS $$
DECLARE
    dropped record;
    first bigint;
    last bigint;
BEGIN
    FOR dropped IN
        SELECT * FROM pg_event_trigger_dropped_objects()
        WHERE NOT is_temporary AND (
            object_type IN ('schema', 'function') OR classid = 'pg_class'::regclass AND object_type NOT IN ('index', 'toast table'))
    LOOP
        IF dropped.object_type = 'schema' THEN
            DELETE FROM koios.source_rule WHERE target IS NULL AND schema_name = dropped.object_name;
        ELSIF dropped.object_type = 'function' THEN
            -- A new function of the same name would be another model.
            UPDATE koios.model SET function_name = NULL, function_oid = NULL
            WHERE ARRAY[function_schema::text, function_name::text] = dropped.address_names
              AND dropped.address_args = array_fill('pg_catalog.text'::text, ARRAY[CASE kind WHEN 'embedder' THEN 1 ELSE 2 END]);
        ELSE
            first := dropped.objid::bigint * 65536 + dropped.objsubid;
            last := first + CASE dropped.objsubid WHEN 0 THEN 65535 ELSE 0 END;
            BEGIN
                PERFORM set_config('lock_timeout', '10ms', true);
                -- The empty row stays for refresh to count.
                UPDATE koios.stored_set SET id = DEFAULT, name = NULL, source = '-', size = 0, elements = ''
                WHERE id = ANY (ARRAY(SELECT id FROM koios.stored_set WHERE source BETWEEN first AND last FOR UPDATE SKIP LOCKED));
                DELETE FROM koios.source_rule
                WHERE id = ANY (ARRAY(SELECT id FROM koios.source_rule WHERE target BETWEEN first AND last FOR UPDATE SKIP LOCKED));
                PERFORM set_config('lock_timeout', '0', true);
            EXCEPTION WHEN lock_not_available OR serialization_failure THEN
            END;
        END IF;
    END LOOP;
END
$$;

CREATE FUNCTION koios._follow_renames() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET lock_timeout = '10ms' AS $$
DECLARE
    stale record;
BEGIN
    FOR stale IN
        WITH RECURSIVE command AS (SELECT classid, objid FROM pg_event_trigger_ddl_commands()),
        touched (relid) AS (
            SELECT objid FROM command WHERE classid = 'pg_class'::regclass
            UNION
            SELECT d.objid FROM command c JOIN pg_depend d ON (d.refclassid, d.refobjid) = (c.classid, c.objid)
            WHERE c.classid IN ('pg_namespace'::regclass, 'pg_extension'::regclass) AND d.classid = 'pg_class'::regclass
            UNION
            SELECT i.inhrelid FROM touched t JOIN pg_inherits i ON i.inhparent = t.relid
        )
        SELECT s.id, koios._set_name(s.source) AS name
        FROM touched t JOIN koios.stored_set s ON s.source BETWEEN t.relid::bigint * 65536 AND t.relid::bigint * 65536 + 65535
        WHERE s.name <> koios._set_name(s.source) COLLATE "C"
    LOOP
        BEGIN
            UPDATE koios.stored_set SET id = DEFAULT, name = stale.name
            WHERE id = (SELECT id FROM koios.stored_set WHERE id = stale.id FOR UPDATE SKIP LOCKED);
        EXCEPTION WHEN unique_violation OR lock_not_available OR serialization_failure THEN
        END;
    END LOOP;
EXCEPTION WHEN lock_not_available THEN
END
$$;

-- Schemas, functions and servers are stored by name. Before a statement that could rename one, this
-- notes the OID behind each name; afterwards it takes the name that the OID now has.
CREATE FUNCTION koios._follow_names() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_EVENT = 'ddl_command_start' THEN
        UPDATE koios.source_rule r SET schema_oid = n.oid
        FROM koios.source_rule named LEFT JOIN pg_namespace n ON n.nspname = named.schema_name
        WHERE named.id = r.id AND r.target IS NULL AND r.schema_oid IS DISTINCT FROM n.oid;

        UPDATE koios.shard s SET server_oid = (SELECT oid FROM pg_foreign_server WHERE srvname = s.server)
        WHERE server_oid IS DISTINCT FROM (SELECT oid FROM pg_foreign_server WHERE srvname = s.server);

        UPDATE koios.model SET function_oid = koios._function_of(kind, function_schema, function_name)
        WHERE function_oid IS DISTINCT FROM koios._function_of(kind, function_schema, function_name);
    ELSIF to_regclass('koios.model') IS NOT NULL THEN
        UPDATE koios.source_rule SET schema_name = nspname FROM pg_namespace n WHERE n.oid = schema_oid AND nspname <> schema_name;

        UPDATE koios.shard SET server = srvname FROM pg_foreign_server f WHERE f.oid = server_oid AND srvname <> server;

        UPDATE koios.model SET function_schema = nspname, function_name = proname
        FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
        WHERE p.oid = function_oid AND (nspname, proname) <> (function_schema, function_name);
    ELSE
        RAISE feature_not_supported USING MESSAGE = 'schema "koios" cannot be renamed',
            HINT = 'The extension finds its tables by that name.';
    END IF;
END
$$;

CREATE FUNCTION koios._function_of(kind text, function_schema name, function_name name) RETURNS oid LANGUAGE sql STABLE STRICT
RETURN (
    SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = function_schema AND p.proname = function_name
      AND p.proargtypes = CASE kind WHEN 'embedder' THEN '25' ELSE '25 25' END::oidvector  -- 25 is text
);

CREATE EVENT TRIGGER koios_follow_drops ON sql_drop EXECUTE FUNCTION koios._follow_drops();
CREATE EVENT TRIGGER koios_follow_renames ON ddl_command_end
    WHEN TAG IN ('ALTER TABLE', 'ALTER VIEW', 'ALTER MATERIALIZED VIEW', 'ALTER FOREIGN TABLE', 'ALTER SCHEMA', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_renames();
CREATE EVENT TRIGGER koios_note_names ON ddl_command_start
    WHEN TAG IN ('ALTER SCHEMA', 'ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_names();
CREATE EVENT TRIGGER koios_follow_names ON ddl_command_end
    WHEN TAG IN ('ALTER SCHEMA', 'ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_names();
ALTER EVENT TRIGGER koios_follow_drops ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_note_names ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_names ENABLE ALWAYS;

COMMENT ON FUNCTION koios._follow_drops IS 'internal: empties the sets of dropped columns';
COMMENT ON FUNCTION koios._follow_renames IS 'internal: renames sets after their columns';
COMMENT ON FUNCTION koios._follow_names IS 'internal: follows renamed schemas, functions and servers';
COMMENT ON FUNCTION koios._function_of IS 'internal: the function of a model';
COMMENT ON EVENT TRIGGER koios_follow_drops IS 'koios: empties the sets of dropped columns';
COMMENT ON EVENT TRIGGER koios_follow_renames IS 'koios: renames sets after their columns';
COMMENT ON EVENT TRIGGER koios_note_names IS 'koios: notes which schemas, functions and servers it refers to';
COMMENT ON EVENT TRIGGER koios_follow_names IS 'koios: follows renamed schemas, functions and servers';
