//! The tables of a collection, with the sets, profiles and keys that the caller may see.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::{Control, Error, ErrorKind, Result};
use koios_discovery::{Column, ColumnId, Document, Family, ForeignKey, SqlType, Table, TableId};

use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::profiles::{self, SetSummary, Wanted};
use crate::catalog::{constraints, skipped};
use crate::pg::relation::Relation;
use crate::pg::{Oid, text, types};
use crate::session::Session;
use crate::sources::{self, FreshSet};

pub struct SeenTables<'a> {
    pub session: &'a Session,
    pub collection: &'a Collection,
    pub control: &'a Control<'a>,
    /// What the caller sees in place of stored sets, under row security.
    pub fresh: Vec<FreshSet>,
    /// The columns of JSON that the caller may read, in order.
    documents: Vec<ColumnRef>,
    schemas: Option<&'a [Oid]>,
    /// It takes part whatever its schema.
    pub named_table: Option<Oid>,
}

pub fn table_id(table: Oid) -> TableId {
    TableId(table.to_u32())
}

pub fn column_id(column: ColumnRef) -> ColumnId {
    ColumnId { table: table_id(column.table()), number: column.column() }
}

pub fn column_ref(column: ColumnId) -> ColumnRef {
    ColumnRef::new(column.table.0.into(), column.number)
}

impl<'a> SeenTables<'a> {
    pub fn new(
        session: &'a Session,
        collection: &'a Collection,
        schemas: Option<&'a [Oid]>,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        Ok(Self {
            session,
            collection,
            control,
            fresh: sources::read_again(session, collection, control)?,
            documents: skipped::documents(session.catalog, session.caller, collection.id)?,
            schemas,
            named_table: None,
        })
    }

    /// Whether the table takes part in the call. No join with one that this server lacks could be run.
    pub fn is_in_scope(&self, table: Oid) -> bool {
        let is_among = |schemas: &[Oid]| Relation::open(table).is_some_and(|table| schemas.contains(&table.schema));
        let is_here = || sources::is_only_on_primary(table) == Ok(false);
        self.named_table == Some(table) || (self.schemas.is_none_or(is_among) && is_here())
    }

    /// Those in scope that have a set or a document, in order of name.
    pub fn all(&self) -> Result<Vec<Relation>> {
        let sets = self.sets(Wanted::All)?;
        let columns = sets.iter().map(column_of).chain(self.documents.iter().copied());
        let oids: BTreeSet<u32> = columns.map(|column| column.table().to_u32()).collect();
        let in_scope = self.control.cancellable(oids).map(Oid::from).filter(|&table| self.is_in_scope(table));
        let mut tables: Vec<Relation> = in_scope.filter_map(Relation::open).collect();
        tables.sort_by_cached_key(Relation::qualified_name);
        Ok(tables)
    }

    /// Fails unless the caller sees a set or a document of the table, or of that column of it.
    pub fn require(&self, table: &Relation, column: Option<i16>) -> Result<()> {
        let is_meant = |number: i16| column.is_none_or(|wanted| wanted == number);
        if !(1..=table.column_count).any(|number| is_meant(number) && table.may_select(self.session.caller, number))
            && table.column_count > 0
        {
            return Err(sources::denied(table));
        }
        let sets = self.sets(Wanted::OfTables(&[table.oid]))?;
        if sets.iter().map(column_of).chain(self.documents_of(table.oid)).any(|found| is_meant(found.column())) {
            return Ok(());
        }
        let name = column.and_then(|column| ColumnRef::new(table.oid, column).set_name());
        let name = name.unwrap_or_else(|| table.qualified_name());
        Err(ErrorKind::UndefinedObject
            .with(format!("{name} has no set in collection \"{}\"", self.collection.name))
            .hint("koios.index_schema adds new tables, and koios.skipped says what it leaves out. koios.add_column takes any column."))
    }

    /// Those of `oids` that have a set or a document.
    pub fn describe(&self, oids: &[Oid]) -> Result<Vec<Table>> {
        let periods: BTreeSet<ColumnRef> = constraints::periods(self.session.catalog, oids)?.into_iter().collect();
        let mut tables = BTreeMap::new();
        for set in self.control.cancellable(self.sets(Wanted::OfTables(oids))?) {
            let Some(relation) = Relation::open(column_of(&set).table()) else { continue };
            let table = tables.entry(table_id(relation.oid)).or_insert_with(|| self.without_columns(&relation));
            table.columns.extend(self.describe_column(&relation, set, &periods)?);
        }
        for source in oids.iter().flat_map(|&table| self.documents_of(table)) {
            let Some(relation) = Relation::open(source.table()) else { continue };
            let Some(column) = relation.column(source.column()) else { continue };
            // The type may have changed since the column was left out.
            if matches!(types::base_name(column.sql_type.oid).as_str(), "json" | "jsonb") {
                let table = tables.entry(table_id(relation.oid)).or_insert_with(|| self.without_columns(&relation));
                table.documents.push(Document {
                    id: column_id(source),
                    sql_name: text::quote(&column.name),
                    name: column.name,
                });
            }
        }
        for table in tables.values_mut() {
            table.columns.sort_by_key(|column| column.id);
        }

        let ids = |table: Oid, numbers: &[i32]| -> Vec<ColumnId> {
            numbers.iter().map(|&number| ColumnId { table: table_id(table), number: number as i16 }).collect()
        };
        for key in constraints::unique_keys(self.session.catalog, oids)? {
            if let Some(table) = tables.get_mut(&table_id(key.table)) {
                table.declared_keys.push(ids(key.table, &key.columns));
            }
        }
        for key in constraints::foreign_keys(self.session.catalog, oids)? {
            if let Some(table) = tables.get_mut(&table_id(key.table)).filter(|_| self.is_in_scope(key.referenced_table))
            {
                let referenced = ids(key.referenced_table, &key.referenced_columns);
                table.foreign_keys.push(ForeignKey { columns: ids(key.table, &key.columns), referenced });
            }
        }
        Ok(tables.into_values().collect())
    }

    fn documents_of(&self, table: Oid) -> impl Iterator<Item = ColumnRef> {
        let first = self.documents.partition_point(|&document| document < ColumnRef::whole_table(table));
        self.documents[first..].iter().copied().take_while(move |document| document.table() == table)
    }

    /// The wanted sets that came from columns.
    fn sets(&self, wanted: Wanted) -> Result<Vec<SetSummary>> {
        let mut sets = profiles::list(self.session.catalog, self.collection.id, self.session.caller, wanted)?;
        let is_wanted = |set: &SetSummary| match wanted {
            Wanted::OfTables(tables) => tables.contains(&column_of(set).table()),
            Wanted::All => true,
        };
        sets.extend(self.fresh.iter().map(FreshSet::summary).filter(is_wanted));
        sets.retain(|set| set.source.column > 0);
        Ok(sets)
    }

    fn without_columns(&self, table: &Relation) -> Table {
        let caller = self.session.caller;
        let selectable = || {
            let numbers = (1..=table.column_count).filter(|&number| table.grants_column(caller, number));
            numbers.filter_map(|number| table.column(number)).map(|column| text::quote(&column.name)).collect()
        };
        Table {
            id: table_id(table.oid),
            schema: table.schema.to_u32(),
            sql_name: table.qualified_name(),
            selectable: (!table.grants_every_column(caller)).then(selectable),
            columns: Vec::new(),
            documents: Vec::new(),
            declared_keys: Vec::new(),
            foreign_keys: Vec::new(),
        }
    }

    fn describe_column(
        &self,
        table: &Relation,
        set: SetSummary,
        periods: &BTreeSet<ColumnRef>,
    ) -> Result<Option<Column>> {
        let source = column_of(&set);
        let Some(mut column) = table.column(source.column()) else { return Ok(None) };
        let profile = set.profile.ok_or_else(|| self.lacks_profile(source))?;
        if profile.is_array {
            column = column.by_element();
        }
        let cell_type = types::base_type(column.sql_type.of_cells());
        let collation = types::own_collation(column.sql_type.collation).map(Oid::to_u32);
        Ok(Some(Column {
            id: column_id(source),
            set: set.id,
            sql_name: text::quote(&column.name),
            name: column.name,
            sql_type: SqlType { id: cell_type.to_u32(), family: family(cell_type), collation },
            is_period: periods.contains(&source),
            size: set.size,
            profile,
        }))
    }

    fn lacks_profile(&self, column: ColumnRef) -> Error {
        let name = column.set_name().unwrap_or_default();
        ErrorKind::NotReady
            .with(format!("the set of {name} was stored by koios 0.1.0, and has no spellings or profile yet"))
            .hint(format!("The owner of collection \"{}\" can add them with koios.refresh.", self.collection.name))
    }
}

fn column_of(set: &SetSummary) -> ColumnRef {
    ColumnRef(set.source.column)
}

fn family(base_type: Oid) -> Family {
    match types::base_name(base_type).as_str() {
        "text" | "varchar" => Family::Text,
        "int2" | "int4" | "int8" => Family::Integer,
        "numeric" => Family::Numeric,
        "uuid" => Family::Uuid,
        "date" => Family::Date,
        _ if types::is_enum(base_type) => Family::Enum,
        _ if sources::is_text(base_type) => Family::Label,
        _ => Family::Other,
    }
}
