-- ALTER DEFAULT PRIVILEGES may have opened the tables to other roles, or closed the functions.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN
        SELECT DISTINCT c.oid::regclass AS relation, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END AS grantee
        FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.relnamespace = 'koios'::regnamespace AND a.grantee <> c.relowner
    LOOP
        EXECUTE format('REVOKE ALL ON %s FROM %s', granted.relation, granted.grantee);
    END LOOP;
END
$$;

GRANT USAGE ON SCHEMA koios TO PUBLIC;
GRANT SELECT ON koios.models, koios.collections, koios.sets, koios.shards, koios.builds, koios.build_progress TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA koios TO PUBLIC;
REVOKE EXECUTE ON FUNCTION
    koios._log_set_change, koios._may_read, koios._has_role, koios._is_build_worker, koios._set_name, koios._function_of,
    koios._follow_drops, koios._follow_renames, koios._follow_names
FROM PUBLIC;
