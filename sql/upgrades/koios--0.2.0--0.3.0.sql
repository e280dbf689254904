\echo Use "ALTER EXTENSION koios UPDATE" to load this file. \quit

-- The schema may hold other roles' functions, and none of them may capture a name in this script.
SET LOCAL search_path = pg_catalog, pg_temp;

-- Whoever owns the schema could swap our tables for their own.
DO $$
BEGIN
    IF NOT (SELECT r.rolsuper FROM pg_namespace n JOIN pg_roles r ON r.oid = n.nspowner WHERE n.nspname = 'koios') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "koios" is not owned by a superuser',
            HINT = 'Give it to one with ALTER SCHEMA koios OWNER TO.';
    END IF;
END
$$;

-- The second forms of queries may be in parallel plans, as the first ones may.
DO $$
DECLARE
    form regprocedure;
BEGIN
    FOR form IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = 'koios'::regnamespace AND proargtypes[0] = 'koios.name_argument'::regtype AND provolatile = 's'
    LOOP
        EXECUTE format('ALTER FUNCTION %s PARALLEL RESTRICTED SUPPORT koios._plan', form);
    END LOOP;
END
$$;
