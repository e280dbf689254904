//! The rows of rules: the columns, tables and schemas that a collection follows or leaves out.

use koios_base::Result;

use super::access::{role_of, role_ref};
use super::column_ref::{ColumnRef, Spans};
use super::statements::Catalog;
use crate::pg::Oid;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// A column, or a whole table.
    Named(ColumnRef),
    Schema(Oid),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// Takes a column, or the text columns of a table or a schema.
    Include,
    /// Takes the columns of a schema that `index_schema` picks, in addition to all that other rules take.
    IncludeJoinable,
    Exclude,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rule {
    pub target: Target,
    pub effect: Effect,
    /// `None` if that role is gone.
    pub added_by: Option<Oid>,
}

impl Rule {
    /// The column or the table that it leaves out, if it does.
    pub fn removed_target(&self) -> Option<ColumnRef> {
        match self.target {
            Target::Named(target) if self.effect == Effect::Exclude => Some(target),
            _ => None,
        }
    }
}

/// The collection's rules, those for schemas first, and otherwise oldest first.
pub fn of_collection(catalog: Catalog, collection: i64) -> Result<Vec<Rule>> {
    let sql = "
        SELECT target, schema, included, takes_joinable, added_by FROM {rules} r
        WHERE collection = $1 ORDER BY target IS NOT NULL, id";
    let rules = catalog.all(sql, &[&collection], |row| {
        let named = row.next::<Option<i64>>()?.map(|target| Target::Named(ColumnRef(target)));
        let schema = row.next::<Option<Oid>>()?.map(Target::Schema);
        let effect = match (row.next()?, row.next()?) {
            (false, _) => Effect::Exclude,
            (true, false) => Effect::Include,
            (true, true) => Effect::IncludeJoinable,
        };
        let added_by = role_of(row.next()?);
        Ok(named.or(schema).map(|target| Rule { target, effect, added_by }))
    })?;
    Ok(rules.into_iter().flatten().collect())
}

/// Stores `rule` in place of the one for its target, and of those within `spans` that say the
/// opposite. A schema may have both kinds of including rule. Returns whether any replaced rule included something.
pub fn replace(catalog: Catalog, collection: i64, rule: Rule, spans: &Spans) -> Result<bool> {
    let included = rule.effect != Effect::Exclude;
    let takes_joinable = rule.effect == Effect::IncludeJoinable;
    let (target, schema) = match rule.target {
        Target::Named(column) => (Some(column.0), None),
        Target::Schema(schema) => (None, Some(schema)),
    };
    let sql = "
        DELETE FROM koios.source_rule WHERE id = ANY (ARRAY(
            SELECT r.id FROM unnest($2, $3) span (first, last),
                LATERAL (SELECT * FROM koios.source_rule WHERE target BETWEEN first AND last OFFSET 0) r
            WHERE r.collection = $1 AND (r.included <> $4 OR r.target = $5)
            UNION ALL
            SELECT id FROM {rules} r
            WHERE $6 IS NOT NULL AND collection = $1 AND schema = $6 AND (included <> $4 OR takes_joinable = $7)))
        RETURNING included";
    let replaced: Vec<bool> = catalog.all(
        sql,
        &[&collection, &spans.firsts, &spans.lasts, &included, &target, &schema, &takes_joinable],
        |row| row.next(),
    )?;

    let sql = "
        INSERT INTO koios.source_rule (collection, target, schema_name, schema_oid, included, added_by)
        VALUES ($1, $2, (pg_identify_object_as_address('pg_namespace'::regclass, $3, 0)).object_names[1], $3, $4, $5)
        RETURNING id";
    let added_by = rule.added_by.map(role_ref);
    let id: i64 = catalog.one(sql, &[&collection, &target, &schema, &included, &added_by], |row| row.next())?;
    if schema.is_some() {
        let sql = "UPDATE koios.source_rule SET incarnation = {incarnation}, takes_joinable = $2 WHERE id = $1";
        catalog.execute_if_updated(sql, &[&id, &takes_joinable])?;
    }
    Ok(replaced.contains(&true))
}

/// Deletes the rules for tables and columns that are gone, before their OIDs can be used again.
pub fn forget(catalog: Catalog, collection: i64, targets: &[ColumnRef]) -> Result<()> {
    let targets: Vec<i64> = targets.iter().map(|target| target.0).collect();
    let sql = "DELETE FROM koios.source_rule WHERE collection = $1 AND target = ANY ($2)";
    catalog.execute(sql, &[&collection, &targets]).map(drop)
}
