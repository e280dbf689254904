//! Reads the table that `synonyms` names.

use koios_analyser::Knowledge;
use koios_base::{Control, ErrorKind, Reservation, Result, TextRules};

use crate::pg::Oid;
use crate::pg::relation::Relation;
use crate::sources;

/// The built-in knowledge, with the pairs in the first two columns of `table`. A row with a NULL says nothing.
pub fn read(role: Oid, table: Option<&Relation>, memory: &mut Reservation, control: &Control) -> Result<Knowledge> {
    let mut knowledge = Knowledge::default();
    let Some(table) = table else { return Ok(knowledge) };
    let columns: Vec<i16> = table.columns().take(2).map(|column| column.number).collect();
    if columns.len() < 2 {
        return Err(ErrorKind::UndefinedColumn
            .with(format!("synonyms {} has fewer than two columns", table.qualified_name()))
            .hint("Its first two columns hold words or phrases that mean the same."));
    }
    // They are sorted first, so that no result depends on their order.
    let mut pairs = koios_base::Table::new(0, 2, control);
    sources::read_cells(role, table.oid, &columns, TextRules::V2, &mut |cells| pairs.add(cells).map(drop))?;
    for row in pairs.rows(&mut control.reservation())? {
        if let [Some(one), Some(other)] = row.spellings().collect::<Vec<_>>()[..] {
            knowledge.add_synonyms([one, other], memory, control)?;
        }
    }
    Ok(knowledge)
}
