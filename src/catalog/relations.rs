//! Names in braces, which our statements may use where they would name a table.
//!
//! They say once how a stored link is resolved. They also let a statement run on the tables of a release,
//! which this library serves until `ALTER EXTENSION koios UPDATE` has been run.

use std::cell::RefCell;

/// The layout of our tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Layout {
    /// That of 0.1.0.
    First,
    /// That of 0.2.0.
    Second,
    Current,
}

/// The columns that `koios.model` has in 0.1.0.
pub(super) const FIRST_MODEL_COLUMNS: i16 = 19;

/// The columns that `koios.source_stamp` has in 0.2.0.
pub(super) const SECOND_STAMP_COLUMNS: i16 = 3;

/// The models that have no rows, with their ids.
pub const BUILT_IN_MODELS: [(i64, &str); 4] = [(-1, "exact"), (-2, "trigram"), (-3, "edit"), (STANDARD, "standard")];

/// The id of `standard`, which 0.1.0 did not have.
pub const STANDARD: i64 = -4;

/// Every model, with the function and the owner that it has now.
///
/// A superuser never inherits a model along with its function, which would then run with all rights
/// for the model's old grantees.
const MODELS: &str = "(
    SELECT m.id, m.name, m.grantees::int8[], m.kind, m.fold, m.numbers_must_agree, m.fingerprint, m.embedders,
           m.has_similarity_function, m.entries, m.dimensions, m.size_bytes, m.search_path, m.created_at,
           coalesce(m.text_rules, 1) AS text_rules, m.text_rules IS NULL AS is_from_first_release, p.oid AS function,
           CASE WHEN m.follows_function AND NOT koios._has_role(p.proowner, '{}'::int8[]) THEN p.proowner::int8
                ELSE m.owner::int8 END AS owner
    FROM {model_rows} m LEFT JOIN LATERAL (
        SELECT oid, proowner FROM pg_proc
        WHERE m.function_name IS NOT NULL AND oid = (
            SELECT CASE WHEN m.incarnation = {incarnation} THEN m.function_oid
                        ELSE koios._function_of(m.kind, m.function_schema, m.function_name) END)
        OFFSET 0) p ON true
    UNION ALL
    SELECT id, name, '{0}', name, true, name = 'standard', name || CASE text_rules WHEN 1 THEN '' ELSE '/2' END,
           '{}', false, NULL, NULL, NULL, NULL, NULL, text_rules, false, NULL, -1
    FROM (VALUES {built_in_models}) built_in (id, name),
         LATERAL (SELECT CASE name WHEN 'standard' THEN 2 ELSE {text_rules} END) rules (text_rules))";

/// Every rule, with the OID that its schema has now; NULL if it has none, or that one is gone.
const RULES: &str = "(
    SELECT r.id, r.collection, r.target::int8, r.included, r.takes_joinable, r.added_by::int8,
           CASE WHEN r.schema_name IS NULL THEN NULL
                WHEN r.incarnation = {incarnation} THEN (SELECT oid FROM pg_namespace WHERE oid = r.schema_oid)
                ELSE (SELECT oid FROM pg_namespace WHERE nspname = r.schema_name) END AS schema
    FROM {rule_rows} r)";

/// Every shard, with the name that its server has now. A server that is made again keeps its shards.
const SHARDS: &str = "(
    SELECT s.collection, s.remote_collection, s.server AS stored_server,
           coalesce((SELECT srvname FROM pg_foreign_server WHERE oid = s.server_oid AND s.incarnation = {incarnation}),
                    s.server) AS server
    FROM {shard_rows} s)";

/// An image that was built in the tables of 0.1.0, as a segment. It has no row of its own until the next build.
const FIRST_SEGMENTS: &str = "
    SELECT collection, blob, size_bytes, neighbor_alpha, approximate, ''::bytea AS mask, built_at AS written_at
    FROM koios.image WHERE blob IS NOT NULL";

/// The columns that hold a set's profile.
const PROFILE: &str =
    "row_count, null_count, blank_count, cell_count, distinct_count, is_unique, mean_length, is_array";

/// The sets of 0.1.0 have no pieces, spellings or profiles.
const FIRST_SET_ROWS: &str = "(
    SELECT *, NULL::int8[] AS pieces, NULL::bytea AS spellings, NULL::int8 AS row_count, NULL::int8 AS null_count,
           NULL::int8 AS blank_count, NULL::int8 AS cell_count, NULL::int8 AS distinct_count,
           NULL::bool AS is_unique, NULL::float8 AS mean_length, NULL::bool AS is_array
    FROM koios.stored_set)";

/// The columns that the view `sets` has gained.
const SET_DETAILS: &str = ", fresh.id IS NOT NULL OR s.id IN (SELECT unnest($7)), coalesce(fresh.row_count, s.row_count), coalesce(fresh.is_unique, s.is_unique)";

/// A name, what it is now, and what stands in for that in 0.1.0.
const BY_LAYOUT: &[(&str, &str, &str)] = &[
    ("{segments}", "({first_segments} UNION ALL TABLE koios.segment)", "({first_segments})"),
    (
        "{provisional_segments}",
        "ARRAY(SELECT blob::text FROM koios.segment WHERE collection = $1 AND mask IS NULL)",
        "'{}'::text[]",
    ),
    ("{first_segments}", FIRST_SEGMENTS, FIRST_SEGMENTS),
    ("{, set_details}", SET_DETAILS, ""),
    (
        "{, no_details}",
        ", pieces = NULL, spellings = NULL, ({profile}) = (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)",
        "",
    ),
    ("{profile}", PROFILE, PROFILE),
    ("{set_rows}", "koios.stored_set", FIRST_SET_ROWS),
    (
        "{skipped_rows}",
        "koios.skipped_source",
        "(SELECT 0::int8 AS collection, 0::int8 AS source, 0::int8 AS reader WHERE false)",
    ),
    ("{piece_rows}", "koios.set_piece", "(SELECT 0::int8 AS id, ''::bytea AS elements WHERE false)"),
    ("{text_rules}", "current_setting('koios.text_rules')::int", "1"),
    ("{, o.text_rules}", ", o.text_rules", ""),
    ("{collection_rows}", "koios.collection", "(SELECT *, 1 AS text_rules FROM koios.collection)"),
    ("{incarnation}", "(SELECT koios._incarnation())", "NULL::text"),
    (
        "{model_rows}",
        "koios.model",
        "(SELECT *, NULL::text AS incarnation, false AS follows_function, NULL::int AS text_rules
          FROM koios.model WHERE id > 0)",
    ),
    (
        "{rule_rows}",
        "koios.source_rule",
        "(SELECT *, NULL::text AS incarnation, false AS takes_joinable FROM koios.source_rule)",
    ),
    ("{shard_rows}", "koios.shard", "(SELECT *, NULL::text AS incarnation FROM koios.shard)"),
];

/// A name, what it is now, and what stands in for that up to 0.2.0.
const SINCE_SECOND: &[(&str, &str, &str)] = &[
    ("{counted_by}", "counted_by", "NULL::int"),
    ("{old.counted_by}", "old.counted_by", "NULL::int"),
    ("{, counted_by}", ", counted_by", ""),
    ("{, set_counted_by}", ", counted_by = excluded.counted_by", ""),
];

thread_local! {
    static EXPANDED: RefCell<foldhash::HashMap<(&'static str, Layout), &'static str>> = RefCell::default();
}

impl Layout {
    /// `sql` with its names in braces written out. The text is kept as long as its plan is.
    pub(super) fn expand(self, sql: &'static str) -> &'static str {
        EXPANDED.with_borrow_mut(|expanded| *expanded.entry((sql, self)).or_insert_with(|| self.write_out(sql).leak()))
    }

    fn write_out(self, sql: &str) -> String {
        let built_in = BUILT_IN_MODELS.iter().filter(|(id, _)| self != Self::First || *id != STANDARD);
        let built_in: Vec<String> =
            built_in.map(|(id, name)| format!("({id}::int8, '{name}' COLLATE \"C\")")).collect();
        let mut sql = sql
            .replace("{models}", MODELS)
            .replace("{rules}", RULES)
            .replace("{shards}", SHARDS)
            .replace("{built_in_models}", &built_in.join(", "));
        for &(name, current, first) in BY_LAYOUT {
            sql = sql.replace(name, if self == Self::First { first } else { current });
        }
        for &(name, current, earlier) in SINCE_SECOND {
            sql = sql.replace(name, if self == Self::Current { current } else { earlier });
        }
        sql
    }
}
