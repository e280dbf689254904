-- From stored links to the objects that they mean.

CREATE FUNCTION koios._set_name(source bigint) RETURNS text LANGUAGE sql STABLE
RETURN (
    SELECT format('%s.%I.%I', quote_ident(n.nspname), c.relname, a.attname)
    FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE a.attrelid = (greatest(source, 0) >> 16)::oid AND a.attnum = (source & 32767)::int2 AND NOT a.attisdropped
);
COMMENT ON FUNCTION koios._set_name IS 'internal: the name of a column''s set';

CREATE FUNCTION koios._function_of(kind text, function_schema name, function_name name) RETURNS oid LANGUAGE sql STABLE STRICT
RETURN (
    SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = function_schema AND p.proname = function_name
      AND p.proargtypes = CASE kind WHEN 'embedder' THEN '25' ELSE '25 25' END::oidvector  -- 25 is text
);
COMMENT ON FUNCTION koios._function_of IS 'internal: the function of a model, by name';

-- The OIDs of schemas, functions and servers survive neither a dump nor pg_upgrade, so a link to one
-- holds its name too. The OID is the truth while this function returns what it did when the link was made.
CREATE FUNCTION koios._incarnation() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT format('%s/%s', system_identifier, 'koios.model'::regclass::oid) FROM pg_control_system());
COMMENT ON FUNCTION koios._incarnation IS 'internal: changes with every restore and pg_upgrade';
