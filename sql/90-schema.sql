-- A function in our schema can capture calls that are meant for ours. So nobody else may create one,
-- and any that has the name of one of ours gets another.
DO $$
DECLARE
    grantee text;
    intruder record;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_namespace n, aclexplode(n.nspacl) a
        WHERE n.nspname = 'koios' AND a.privilege_type = 'CREATE' AND a.grantee <> n.nspowner
    LOOP
        EXECUTE format('REVOKE CREATE ON SCHEMA koios FROM %s CASCADE', grantee);
    END LOOP;

    FOR intruder IN
        WITH routine AS (
            SELECT p.oid, p.proname, p.proowner, EXISTS (
                SELECT FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
                WHERE d.classid = p.tableoid AND d.objid = p.oid AND d.deptype = 'e' AND e.extname = 'koios') AS is_ours
            FROM pg_proc p WHERE p.pronamespace = 'koios'::regnamespace
        )
        SELECT r.oid::regprocedure::text AS signature, format('not_koios_%s', r.oid) AS new_name
        FROM routine r JOIN pg_roles owner ON owner.oid = r.proowner
        WHERE NOT r.is_ours AND NOT owner.rolsuper AND r.proname IN (SELECT proname FROM routine WHERE is_ours)
    LOOP
        EXECUTE format('ALTER ROUTINE %s RENAME TO %I', intruder.signature, intruder.new_name);
        RAISE WARNING 'function % is not part of koios, and has been renamed to %', intruder.signature, intruder.new_name
            USING HINT = 'Drop it, or move it to another schema.';
    END LOOP;
END
$$;
