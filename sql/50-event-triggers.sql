-- Keeps the names in links to schemas, functions and servers current, for the day when their OIDs no
-- longer hold. Tables and columns need no trigger, but for a materialized view that a restore defines late.
--
-- The user's statement must never fail or wait because of these. So they are not in Rust, which would
-- load our library, they skip locked rows, and they swallow every error. The OID makes up for a miss.

CREATE FUNCTION koios._rename_links(class regclass, object oid, old_names text[], new_names text[]) RETURNS void
LANGUAGE plpgsql SET lock_timeout = '1ms' SET jit = off AS $$
BEGIN
    IF class = 'pg_namespace'::regclass THEN
        UPDATE koios.source_rule SET schema_name = new_names[1]
        WHERE id = ANY (ARRAY(SELECT id FROM koios.source_rule WHERE schema_name = old_names[1]::name FOR NO KEY UPDATE SKIP LOCKED));
        UPDATE koios.model SET function_schema = new_names[1]
        WHERE id = ANY (ARRAY(SELECT id FROM koios.model WHERE function_schema = old_names[1]::name FOR NO KEY UPDATE SKIP LOCKED));
    ELSIF class = 'pg_proc'::regclass THEN
        UPDATE koios.model SET function_schema = new_names[1], function_name = new_names[2]
        WHERE id = ANY (ARRAY(
            SELECT id FROM koios.model
            WHERE function_schema = old_names[1]::name AND function_name = old_names[2]::name
              AND koios._function_of(kind, new_names[1]::name, new_names[2]::name) = object
            FOR NO KEY UPDATE SKIP LOCKED));
    ELSE
        UPDATE koios.shard SET server = new_names[1]
        WHERE ctid = ANY (ARRAY(SELECT ctid FROM koios.shard WHERE server = old_names[1]::name FOR UPDATE SKIP LOCKED));
    END IF;
EXCEPTION WHEN OTHERS THEN
END
$$;

-- Being STABLE, this reads the catalogs as they were before the statement, and so finds the old names.
CREATE FUNCTION koios._follow_renames() RETURNS event_trigger LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    command record;
    altered oid;
    old_names text[];
    new_names text[];
BEGIN
    FOR command IN SELECT classid, objid FROM pg_event_trigger_ddl_commands() LOOP
        IF command.classid = 'pg_extension'::regclass THEN
            FOR altered, old_names IN
                SELECT p.oid, ARRAY[n.nspname::text, p.proname::text]
                FROM pg_depend d JOIN pg_proc p ON p.oid = d.objid JOIN pg_namespace n ON n.oid = p.pronamespace
                WHERE d.refclassid = command.classid AND d.refobjid = command.objid AND d.classid = 'pg_proc'::regclass
                  AND p.proargtypes IN ('25', '25 25')  -- 25 is text
            LOOP
                new_names := (pg_identify_object_as_address('pg_proc'::regclass, altered, 0)).object_names;
                IF new_names <> old_names THEN
                    PERFORM koios._rename_links('pg_proc'::regclass, altered, old_names, new_names);
                END IF;
            END LOOP;
            CONTINUE;
        ELSIF command.classid = 'pg_proc'::regclass THEN
            SELECT ARRAY[n.nspname::text, p.proname::text] INTO old_names
            FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
            WHERE p.oid = command.objid AND p.proargtypes IN ('25', '25 25');
        ELSIF command.classid = 'pg_foreign_server'::regclass THEN
            SELECT ARRAY[srvname::text] INTO old_names FROM pg_foreign_server WHERE oid = command.objid;
        ELSE
            CONTINUE;
        END IF;
        CONTINUE WHEN old_names IS NULL;

        new_names := (pg_identify_object_as_address(command.classid, command.objid, 0)).object_names;
        IF new_names <> old_names THEN
            PERFORM koios._rename_links(command.classid::regclass, command.objid, old_names, new_names);
        END IF;
    END LOOP;
END
$$;

-- A change to a schema makes the server plan every statement again, which costs more than the change.
-- So this first asks the two cheapest questions that there are. It is STABLE to find the old name.
CREATE FUNCTION koios._follow_schema_renames() RETURNS event_trigger LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
BEGIN
    PERFORM FROM koios.source_rule WHERE schema_name IS NOT NULL AND to_regnamespace(quote_ident(schema_name)) IS NULL;
    IF NOT FOUND THEN
        PERFORM FROM koios.model WHERE function_name IS NOT NULL AND to_regnamespace(quote_ident(function_schema)) IS NULL;
        IF NOT FOUND THEN
            RETURN;
        END IF;
    END IF;
    PERFORM koios._rename_links(classid, objid, ARRAY[nspname::text], (pg_identify_object_as_address(classid, objid, 0)).object_names)
    FROM pg_event_trigger_ddl_commands() JOIN pg_namespace ON oid = objid;
EXCEPTION WHEN OTHERS THEN
    IF to_regnamespace('koios') IS NULL THEN
        RAISE feature_not_supported USING MESSAGE = 'schema "koios" cannot be renamed',
            HINT = 'The extension finds its tables by that name.';
    END IF;
END
$$;

-- A new schema or function of the same name is another one.
CREATE FUNCTION koios._follow_drops() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
DECLARE
    dropped record;
BEGIN
    FOR dropped IN
        SELECT objid, object_type, address_names, address_args FROM pg_event_trigger_dropped_objects()
        WHERE object_type = 'schema'
           OR object_type = 'function' AND address_args IN ('{pg_catalog.text}', '{pg_catalog.text,pg_catalog.text}')
    LOOP
        IF dropped.object_type = 'schema' THEN
            -- A question is cheaper to plan than a change.
            PERFORM FROM koios.source_rule WHERE schema_name = dropped.address_names[1]::name;
            CONTINUE WHEN NOT FOUND;
            DELETE FROM koios.source_rule WHERE id = ANY (ARRAY(
                SELECT id FROM koios.source_rule
                WHERE schema_name = dropped.address_names[1]::name
                  AND (schema_oid = dropped.objid OR incarnation IS DISTINCT FROM koios._incarnation())
                FOR UPDATE SKIP LOCKED));
        ELSE
            UPDATE koios.model SET function_name = NULL, function_oid = NULL WHERE id = ANY (ARRAY(
                SELECT id FROM koios.model
                WHERE function_schema = dropped.address_names[1]::name AND function_name = dropped.address_names[2]::name
                  AND cardinality(dropped.address_args) = CASE kind WHEN 'embedder' THEN 1 ELSE 2 END
                  AND (function_oid = dropped.objid OR incarnation IS DISTINCT FROM koios._incarnation())
                FOR NO KEY UPDATE SKIP LOCKED));
        END IF;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
END
$$;

-- A parallel restore may define the view while it loads our rows, and then refreshes it when all else is done.
CREATE FUNCTION koios._restore_late_links() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
DECLARE
    link record;
BEGIN
    PERFORM FROM koios.late_link LIMIT 1;
    IF NOT FOUND THEN
        RETURN;
    END IF;
    FOR link IN
        SELECT l.id, c.oid::int8 << 16 | coalesce(a.attnum, 0) AS target,
               -- A namesake of another role's is another view.
               (r.rolsuper OR r.oid::int8 = l.owner) AND (l.column_name IS NULL OR a.attnum IS NOT NULL) AS is_same
        FROM koios.late_link l
        JOIN pg_namespace n ON n.nspname = l.schema_name
        JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = l.view_name AND c.relkind = 'm'
        JOIN pg_roles r ON r.oid = c.relowner
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = l.column_name AND a.attnum > 0
        WHERE EXISTS (SELECT FROM koios.stored_set WHERE id = l.id) OR EXISTS (SELECT FROM koios.source_rule WHERE id = l.id)
        FOR UPDATE OF l SKIP LOCKED
    LOOP
        DELETE FROM koios.late_link WHERE id = link.id;
        CONTINUE WHEN NOT link.is_same;
        UPDATE koios.stored_set SET source = link.target WHERE id = link.id AND source = -1;
        UPDATE koios.source_rule SET target = link.target WHERE id = link.id AND target = -1;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
END
$$;

CREATE FUNCTION koios._remove_files_if_dropped() RETURNS void
    AS 'MODULE_PATHNAME', 'koios_remove_files_if_dropped' LANGUAGE C;

-- Nothing of ours runs after the extension is gone, and a trigger that runs before is not told what
-- will be dropped. So the library is asked to look at the commit, if the statement mentions us.
CREATE FUNCTION koios._watch_own_drop() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    call_stack text;
BEGIN
    GET DIAGNOSTICS call_stack = PG_CONTEXT;
    IF strpos(lower(concat(current_query(), replace(call_stack, 'koios._watch_own_drop', ''))), 'koios') > 0 THEN
        PERFORM koios._remove_files_if_dropped();
    END IF;
EXCEPTION WHEN OTHERS THEN
END
$$;

CREATE EVENT TRIGGER koios_follow_schema_renames ON ddl_command_end
    WHEN TAG IN ('ALTER SCHEMA')
    EXECUTE FUNCTION koios._follow_schema_renames();
CREATE EVENT TRIGGER koios_follow_renames ON ddl_command_end
    WHEN TAG IN ('ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_renames();
CREATE EVENT TRIGGER koios_follow_drops ON sql_drop
    WHEN TAG IN ('DROP SCHEMA', 'DROP FUNCTION', 'DROP ROUTINE', 'DROP EXTENSION', 'DROP OWNED')
    EXECUTE FUNCTION koios._follow_drops();
CREATE EVENT TRIGGER koios_restore_late_links ON ddl_command_end
    WHEN TAG IN ('CREATE MATERIALIZED VIEW', 'REFRESH MATERIALIZED VIEW')
    EXECUTE FUNCTION koios._restore_late_links();
CREATE EVENT TRIGGER koios_watch_own_drop ON ddl_command_start
    WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA')
    EXECUTE FUNCTION koios._watch_own_drop();
ALTER EVENT TRIGGER koios_follow_schema_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_drops ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_restore_late_links ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_watch_own_drop ENABLE ALWAYS;

COMMENT ON FUNCTION koios._rename_links IS 'internal: notes the new name of a schema, function or server';
COMMENT ON FUNCTION koios._follow_schema_renames IS 'internal: follows renamed schemas';
COMMENT ON FUNCTION koios._follow_renames IS 'internal: follows renamed functions and servers';
COMMENT ON FUNCTION koios._follow_drops IS 'internal: forgets dropped schemas and functions';
COMMENT ON FUNCTION koios._restore_late_links IS 'internal: links restored sets to their materialized views';
COMMENT ON FUNCTION koios._remove_files_if_dropped IS 'internal: removes the cache files if the extension is gone at commit';
COMMENT ON FUNCTION koios._watch_own_drop IS 'internal: notices that the extension may be dropped';
COMMENT ON EVENT TRIGGER koios_follow_schema_renames IS 'koios: follows renamed schemas';
COMMENT ON EVENT TRIGGER koios_follow_renames IS 'koios: follows renamed functions and servers';
COMMENT ON EVENT TRIGGER koios_follow_drops IS 'koios: forgets dropped schemas and functions';
COMMENT ON EVENT TRIGGER koios_restore_late_links IS 'koios: links restored sets to their materialized views';
COMMENT ON EVENT TRIGGER koios_watch_own_drop IS 'koios: removes its cache files when it is dropped';
