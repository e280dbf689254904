//! The columns of all tables by their names, for values that very many columns hold.
//!
//! Every counter holds the small integers, so comparing each column with all its holders is quadratic. Such values say
//! nothing about which holder is meant. Only the columns that something else relates to the left one are asked for them.

use std::cmp::Reverse;
use std::rc::Rc;

use koios_base::{Cache, Result};

use crate::database::Among;
use crate::explorer::Explorer;
use crate::names::{Agreement, NameIndex, Names};
use crate::probe::Probe;
use crate::table::{ColumnId, Table, TableColumn, TableId};

/// Values that so many other columns hold are commonplace.
pub const MOST_HOLDERS: usize = 500;

/// So many columns are related by name.
const MOST_NAMED: usize = 48;

/// So many values are looked up one by one. The unique columns that hold one are related if they are so few.
const SINGLE_VALUES: usize = 3;
const FEW_UNIQUE_HOLDERS: usize = 32;

const KEPT_VALUES: usize = 100_000;
const KEPT_TABLES: usize = 1000;

#[derive(Clone)]
struct NamedColumn {
    column: TableColumn,
    names: Rc<Names>,
}

pub struct Directory<'e> {
    /// The keys of their tables first, and then the largest.
    columns: Vec<NamedColumn>,
    column_index: NameIndex<'e>,
    head_index: NameIndex<'e>,
    /// Of each table, the columns that its name can stand for. The shortest names come first.
    tables: Vec<Vec<NamedColumn>>,
    table_index: NameIndex<'e>,
    /// By folded value. It is empty for one that many unique columns hold.
    unique_holders: Cache<String, Vec<ColumnId>>,
    /// Some table may have a key of several columns.
    has_composite_keys: bool,
    /// The tables that a table may refer to with a key of several columns.
    composite_parents: Cache<TableId, Vec<Rc<Table>>>,
}

impl<'e> Directory<'e> {
    /// `None` if the tables have too few columns for any value to be commonplace.
    pub fn of(explorer: &Explorer<'e>, ids: &[TableId]) -> Result<Option<Self>> {
        let control = explorer.control;
        let mut columns = Vec::new();
        let mut tables = Vec::new();
        let mut has_composite_keys = false;
        for &id in ids {
            let Some(table) = explorer.table(id)? else { continue };
            has_composite_keys |= table.may_have_composite_key();
            let first = columns.len();
            for column in TableColumn::all_of(&table) {
                columns.extend(explorer.names(column.id)?.map(|names| NamedColumn { column, names }));
            }
            let may_be_meant = |own: &&NamedColumn| own.column.is_unique() || own.names.is_own_identifier();
            tables.push(columns[first..].iter().filter(may_be_meant).cloned().collect::<Vec<_>>());
        }
        if columns.len() <= MOST_HOLDERS {
            return Ok(None);
        }

        tables.retain(|columns| !columns.is_empty());
        tables.sort_by_key(|columns| columns[0].names.table_length());
        columns.sort_by_cached_key(|NamedColumn { column, .. }| {
            control.tick();
            Reverse((column.role().is_tables_key(), column.size))
        });
        Ok(Some(Self {
            column_index: NameIndex::of_columns(columns.iter().map(NamedColumn::place), control)?,
            head_index: NameIndex::of_heads(columns.iter().map(NamedColumn::place), control)?,
            table_index: NameIndex::of_tables(tables.iter().map(|columns| columns[0].place()), control)?,
            columns,
            tables,
            unique_holders: Cache::of_entries(KEPT_VALUES),
            has_composite_keys,
            composite_parents: Cache::of_entries(KEPT_TABLES),
        }))
    }

    /// The columns that are worth asking for the values of `probe`, which go by `names`. Some may come twice.
    pub fn related(&self, explorer: &Explorer, probe: &Probe, names: &Names) -> Result<Vec<ColumnId>> {
        let Some(table) = explorer.table(probe.source.table)? else { return Ok(Vec::new()) };
        let mut related: Vec<ColumnId> = table.columns.iter().map(|column| column.id).collect();
        related.extend(self.named_like(explorer, &table, names).iter().map(|(_, other)| other.column.id));
        // `buyer_user_id` may learn its parent from `seller_user_id`.
        let in_other_roles = self.head_index.with_head_of(names, table.schema);
        related.extend(in_other_roles.iter().map(|&number| self.columns[number as usize].column.id));
        // A tenant's column has its namesakes everywhere, and only the rest of a key says which is meant.
        for parent in self.composite_parents(explorer, &table)?.iter() {
            for column in &parent.columns {
                if explorer.names(column.id)?.is_some_and(|other| names.agreement(&other).is_same_name) {
                    related.push(column.id);
                }
            }
        }
        // A parent may go by any name if all other holders are its children.
        for value in probe.values.iter().take(SINGLE_VALUES) {
            related.extend(self.unique_holders(explorer, value)?.iter());
        }
        Ok(related)
    }

    /// The columns that a column of `table` may be named after, if it goes by one of `all_names`.
    pub fn named_after<'n>(
        &self,
        explorer: &Explorer,
        table: &Table,
        all_names: impl Iterator<Item = &'n Rc<Names>>,
    ) -> Vec<ColumnId> {
        all_names.flat_map(|names| self.named_like(explorer, table, names)).map(|(_, other)| other.column.id).collect()
    }

    /// The closest first, and of those the ones in the schema of `table`.
    fn named_like(&self, explorer: &Explorer, table: &Table, names: &Names) -> Vec<(Agreement, &NamedColumn)> {
        let mentioned = self.table_index.mentioned_tables(names, table.schema);
        let namesakes = self.column_index.namesakes(names, table.schema);
        let of_mentioned = mentioned.iter().flat_map(|&number| &self.tables[number as usize]);
        let found = of_mentioned.chain(namesakes.iter().map(|&number| &self.columns[number as usize]));
        let mut named: Vec<(Agreement, &NamedColumn)> =
            explorer.control.cancellable(found).map(|other| (names.agreement(&other.names), other)).collect();
        named.retain(|(agreement, _)| agreement.mention.is_some() || agreement.is_telling());
        named.sort_by_cached_key(|(agreement, NamedColumn { column, .. })| {
            (Reverse((agreement.closeness(), column.table.schema == table.schema, column.role())), column.id)
        });
        named.dedup_by_key(|(_, other)| other.column.id);
        named.truncate(MOST_NAMED);
        named
    }

    fn composite_parents(&self, explorer: &Explorer, table: &Table) -> Result<Rc<Vec<Rc<Table>>>> {
        self.composite_parents.get_or_make(table.id, || {
            let mut parents = Vec::new();
            for column in table.columns.iter().filter(|_| self.has_composite_keys) {
                let Some(names) = explorer.names(column.id)? else { continue };
                let named = self.named_like(explorer, table, &names);
                let pointed =
                    named.iter().filter(|(agreement, _)| agreement.is_pointed() || agreement.is_same_own_name());
                let tables = pointed.map(|(_, other)| &other.column.table);
                parents.extend(tables.filter(|other| other.may_have_composite_key()).cloned());
            }
            parents.sort_by_key(|parent| parent.id);
            parents.dedup_by_key(|parent| parent.id);
            Ok(parents)
        })
    }

    fn unique_holders(&self, explorer: &Explorer, value: &str) -> Result<Rc<Vec<ColumnId>>> {
        self.unique_holders.get_or_make(value.to_owned(), || {
            // The first few holders mostly show that there are too many.
            let mut unique = Vec::new();
            for among in [Among::Any(MOST_HOLDERS), Among::All] {
                let holders = explorer.database.tally(&[value], 1, among)?;
                unique.clear();
                for holder in explorer.control.cancellable(&holders) {
                    let column = explorer.column(holder.column)?;
                    unique.extend(column.is_some_and(|column| column.is_unique()).then_some(holder.column));
                }
                if unique.len() > FEW_UNIQUE_HOLDERS {
                    return Ok(Vec::new());
                }
            }
            Ok(unique)
        })
    }
}

impl NamedColumn {
    /// Its schema, and its names.
    fn place(&self) -> (u32, &Names) {
        (self.column.table.schema, &self.names)
    }
}
