-- One line for each thing that the extension declares, the same on every PostgreSQL version.
-- Lines that start with "public" are what programs may rely on.
WITH relation AS (SELECT * FROM pg_class WHERE relnamespace = 'koios'::regnamespace),
line (text) AS (
    SELECT format('%s function %s(%s) -> %s', CASE WHEN proname ~ '^_' AND proname <> '_shard_search' THEN 'internal' ELSE 'public' END,
                  proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
    FROM pg_proc WHERE pronamespace = 'koios'::regnamespace
    UNION ALL
    SELECT format('internal body %s %s%s %s', proname, provolatile, proparallel, CASE prolang WHEN 13 THEN prosrc ELSE md5(prosrc) END)
    FROM pg_proc WHERE pronamespace = 'koios'::regnamespace
    UNION ALL
    SELECT format('%s column %s.%s %s %s', CASE WHEN relkind IN ('v', 'c') THEN 'public' ELSE 'internal' END,
                  relname, lpad(attnum::text, 2, '0'), attname, format_type(atttypid, atttypmod))
    FROM relation r JOIN pg_attribute ON attrelid = r.oid WHERE attnum > 0 AND relkind IN ('r', 'v', 'c')
    UNION ALL
    SELECT format('internal index %s', pg_get_indexdef(oid)) FROM relation WHERE relkind = 'i'
    UNION ALL
    SELECT format('internal trigger %s %s %s', evtname, evtevent, evttags) FROM pg_event_trigger WHERE evtname ~ '^koios'
    UNION ALL
    SELECT format('internal row trigger %s %s', tgenabled, pg_get_triggerdef(t.oid))
    FROM relation r JOIN pg_trigger t ON tgrelid = r.oid WHERE NOT tgisinternal
    UNION ALL
    SELECT format('internal dump %s %s', dumped::regclass, filter)
    FROM pg_extension, unnest(extconfig, extcondition) config (dumped, filter) WHERE extname = 'koios'
    UNION ALL
    SELECT format('internal access %s %s %s', relname, relpersistence, has_table_privilege('public', oid, 'SELECT'))
    FROM relation WHERE relkind IN ('r', 'v')
    UNION ALL
    SELECT format('internal access %s %s', oid::regprocedure, has_function_privilege('public', oid, 'EXECUTE'))
    FROM pg_proc WHERE pronamespace = 'koios'::regnamespace
    UNION ALL
    SELECT format('public setting %s %s', name, vartype) FROM pg_settings WHERE name LIKE 'koios.%'
)
SELECT text || ';' FROM line ORDER BY text COLLATE "C"
