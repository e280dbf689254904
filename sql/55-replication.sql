-- Logical replication. A subscriber keeps collections of its own and discards the publisher's rows:
-- their ids would collide with its own, and an index holds the OIDs of the server that built it.

CREATE FUNCTION koios._discard_replicated_row() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- A restore may act as a replica too.
    IF EXISTS (SELECT FROM pg_stat_get_subscription(NULL) WHERE pid = pg_backend_pid()) THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        RETURN OLD;
    END IF;
    RETURN NEW;
END
$$;
COMMENT ON FUNCTION koios._discard_replicated_row IS 'internal: keeps a publisher''s rows out of a subscriber''s tables';

DO $$
DECLARE
    our_table regclass;
BEGIN
    FOR our_table IN
        SELECT c.oid FROM pg_class c JOIN pg_depend d ON d.classid = c.tableoid AND d.objid = c.oid
        WHERE c.relkind = 'r' AND d.deptype = 'e' AND d.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'koios')
    LOOP
        EXECUTE format('CREATE TRIGGER discard_replicated BEFORE INSERT OR UPDATE OR DELETE ON %s
                        FOR EACH ROW EXECUTE FUNCTION koios._discard_replicated_row()', our_table);
        EXECUTE format('ALTER TABLE %s ENABLE REPLICA TRIGGER discard_replicated', our_table);
    END LOOP;
END
$$;
