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
GRANT SELECT ON koios.models, koios.collections, koios.sets, koios.stale_columns, koios.skipped, koios.shards,
    koios.builds, koios.build_progress TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA koios TO PUBLIC;
REVOKE EXECUTE ON FUNCTION
    koios._log_set_change(), koios._delete_old_pieces(), koios._discard_replicated_row(),
    koios._may_read(oid, bigint, bigint),
    koios._has_role(oid, bigint[]), koios._is_build_worker(int), koios._set_name(bigint),
    koios._function_of(text, name, name), koios._incarnation(), koios._rename_links(regclass, oid, text[], text[]),
    koios._follow_schema_renames(), koios._follow_renames(), koios._follow_drops(), koios._restore_late_links(),
    koios._remove_files_if_dropped(), koios._watch_own_drop()
FROM PUBLIC;
