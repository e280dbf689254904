//! Spreads a collection's rules over the columns that there are now.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::{Control, Result};

use super::joinable::{Judge, Treatment, Verdict};
use super::lookup::{tables_of_schema, text_columns};
use super::table_read::TableRead;
use super::trust::Reader;
use crate::catalog::Catalog;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::rules::{self, Effect, Rule, Target};
use crate::catalog::skipped::SkippedColumn;
use crate::pg::relation::Relation;
use crate::pg::{Oid, role, syscache};

/// What a collection's rules ask for.
#[derive(Default)]
pub(super) struct Wanted {
    pub columns: BTreeMap<ColumnRef, Want>,
    /// The columns that `index_schema` leaves out without reading them.
    pub left_out: Vec<SkippedColumn>,
    /// The tables and columns that rules name, and that are gone.
    pub dropped_targets: Vec<ColumnRef>,
}

/// Why and how a column is followed.
pub(super) struct Want {
    rule: Rule,
    pub treatment: Treatment,
}

type TablesOfSchema<'a> = &'a dyn Fn(Oid) -> Result<Vec<Oid>>;

impl Wanted {
    pub fn by_rules(catalog: Catalog, collection: i64, control: &Control) -> Result<Self> {
        let rules = rules::of_collection(catalog, collection)?;
        Self::spread(&rules, &|schema| tables_of_schema(catalog, schema), control)
    }

    /// The same for just these tables.
    pub fn among(tables: &[Relation], catalog: Catalog, collection: i64, control: &Control) -> Result<Self> {
        let oids: foldhash::HashSet<Oid> = tables.iter().map(|table| table.oid).collect();
        let mut rules = rules::of_collection(catalog, collection)?;
        rules.retain(|rule| match rule.target {
            Target::Named(target) => oids.contains(&target.table()),
            Target::Schema(_) => true,
        });
        let of_schema =
            |schema| Ok(tables.iter().filter(|table| table.schema == schema).map(|table| table.oid).collect());
        Self::spread(&rules, &of_schema, control)
    }

    fn spread(rules: &[Rule], tables_of: TablesOfSchema, control: &Control) -> Result<Self> {
        let mut wanted = Self::default();
        wanted.follow_added(rules, tables_of, control)?;

        let removed: BTreeSet<ColumnRef> = rules.iter().filter_map(Rule::removed_target).collect();
        for &rule in rules {
            if let (Target::Schema(schema), Effect::IncludeJoinable) = (rule.target, rule.effect) {
                wanted.follow_joinable(&tables_of(schema)?, rule, &removed, control)?;
            }
        }
        Ok(wanted)
    }

    /// Follows the rules of the `add_` and `remove_` calls.
    fn follow_added(&mut self, rules: &[Rule], tables_of: TablesOfSchema, control: &Control) -> Result<()> {
        // A table's own rule comes after its schema's, and so replaces it.
        let mut by_target = BTreeMap::new();
        for &rule in rules {
            match rule.target {
                Target::Named(target) => drop(by_target.insert(target, rule)),
                Target::Schema(schema) if rule.effect == Effect::Include => {
                    for table in tables_of(schema)? {
                        by_target.insert(ColumnRef::whole_table(table), rule);
                    }
                }
                Target::Schema(_) => {}
            }
        }
        syscache::catch_up();

        // Likewise a column's rule after its table's.
        for (target, rule) in by_target {
            control.check();
            let want = || Want { rule, treatment: Treatment::default() };
            match Relation::open(target.table()) {
                Some(table) if target.column() == 0 => {
                    for column in text_columns(&table) {
                        self.columns.insert(ColumnRef::new(table.oid, column), want());
                    }
                }
                Some(_) if !target.is_dropped() => drop(self.columns.insert(target, want())),
                _ => self.dropped_targets.push(target),
            }
        }
        self.columns.retain(|_, want| want.rule.effect == Effect::Include);
        Ok(())
    }

    /// Follows a rule of `index_schema`, for the columns that were neither added nor removed.
    fn follow_joinable(
        &mut self,
        tables: &Vec<Oid>,
        rule: Rule,
        removed: &BTreeSet<ColumnRef>,
        control: &Control,
    ) -> Result<()> {
        syscache::catch_up();
        let mut judge = Judge::of_tables(tables)?;
        let kept_tables = tables.iter().filter(|&&table| !removed.contains(&ColumnRef::whole_table(table)));
        for table in kept_tables.filter_map(|&table| Relation::open(table)) {
            control.check();
            for column in table.columns() {
                let source = ColumnRef::new(table.oid, column.number);
                if removed.contains(&source) || self.columns.contains_key(&source) {
                    continue;
                }
                match judge.verdict(&table, &column) {
                    Verdict::Taken(treatment) => drop(self.columns.insert(source, Want { rule, treatment })),
                    Verdict::LeftOut(reason) => self.left_out.push(SkippedColumn::for_definition(source, reason)),
                }
            }
        }
        Ok(())
    }

    /// The reason why a column is not among the wanted ones.
    pub fn why_not(&self, column: ColumnRef) -> &str {
        let left_out = self.left_out.iter().find(|skipped| skipped.column == column);
        left_out.map_or("the collection follows no such column", |skipped| &skipped.reason)
    }

    /// One read for those of a table's columns that are read in the same way.
    pub fn table_reads(&self, caller: Oid) -> Vec<TableRead> {
        let mut reads: Vec<TableRead> = Vec::new();
        for (&column, want) in &self.columns {
            let read = want.read_of(column, caller);
            let mut of_table = reads.iter_mut().rev().take_while(|earlier| earlier.table == read.table);
            match of_table.find(|earlier| earlier.reader == read.reader && earlier.on_behalf_of == read.on_behalf_of) {
                Some(earlier) => {
                    earlier.columns.extend(read.columns);
                    earlier.as_elements.extend(read.as_elements);
                }
                None => reads.push(read),
            }
        }
        reads
    }
}

impl Want {
    /// A source is read by the role that added it. A caller who lacks that role's rights reads it with
    /// their own, but has vouched for nothing, and must not widen what that role asked for.
    fn read_of(&self, column: ColumnRef, caller: Oid) -> TableRead {
        let by_caller = TableRead {
            table: column.table(),
            columns: vec![column.column()],
            as_elements: if self.treatment.as_elements { vec![column.column()] } else { Vec::new() },
            reader: Reader { role: caller, has_vouched: false },
            on_behalf_of: self.rule.added_by,
        };
        match self.rule.added_by {
            Some(author) if role::has_all_rights_of(caller, author) => {
                let has_vouched = matches!(self.rule.target, Target::Named(_));
                TableRead { reader: Reader { role: author, has_vouched }, on_behalf_of: None, ..by_caller }
            }
            _ => by_caller,
        }
    }
}
