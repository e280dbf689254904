//! Says why each candidate of a column has won or lost.

use std::slice;

use koios_base::{Control, Result};

use crate::database::Database;
use crate::suggest::{Request, Subject, Suggester};
use crate::suggestion::{Kind, Side, Suggestion, rounded};

/// A candidate for a column's partner.
#[derive(Debug, Clone)]
pub struct Explanation {
    /// Its table and columns.
    pub right: Side,
    /// What would make them join.
    pub kind: Kind,
    /// As in a [`Suggestion`].
    pub score: f64,
    /// In plain words.
    pub reasons: Vec<String>,
}

/// The suggestions for the column that `request` is about, and the other candidates for its parent, best first.
pub fn explain(database: &dyn Database, request: Request, control: &Control) -> Result<Vec<Explanation>> {
    let explorer = &request.explorer(database, control);
    let suggester = Suggester::new(explorer, request);
    let mut all = Vec::new();
    suggester.run(&mut |found| {
        let Suggestion { right, kind, score, reasons, .. } = found.suggestion;
        all.push(Explanation { right, kind, score, reasons });
        Ok(())
    })?;
    let Subject::Column(column) = request.subject else { return Ok(all) };
    let Some(column) = explorer.column(column)? else { return Ok(all) };

    let is_declared = column.table.foreign_keys.iter().any(|key| key.columns == [column.id]);
    let is_derived = !suggester.keys.references(&column)?.is_empty();
    let parents = suggester.keys.ranker.rank_column(&column)?;
    let winner = parents.first().filter(|parent| parent.is_believed());
    for parent in &parents {
        let right = Side::of(slice::from_ref(&parent.column));
        let verdict = match winner {
            _ if parent.veto.is_some() => None,
            _ if is_declared => Some("ruled out: a foreign key leads elsewhere".to_owned()),
            _ if is_derived => Some("ruled out: the column refers through a condition or a cast".to_owned()),
            Some(winner) if winner.column.id == parent.column.id => None,
            Some(winner) => Some(format!("lost to {}.{}", winner.column.table.sql_name, winner.column.sql_name)),
            None => Some("lost: too little speaks for it".to_owned()),
        };
        match all.iter_mut().find(|listed| listed.right == right) {
            Some(listed) if listed.kind.is_reference() && (is_declared || is_derived) => {}
            Some(listed) if listed.kind.is_reference() => drop(listed.reasons.splice(..0, verdict)),
            Some(listed) => listed.reasons.extend(parent.veto.as_ref().map(|veto| format!("no key: {}", veto.words()))),
            None => {
                let score = if is_declared || is_derived { 0.0 } else { rounded(parent.score) };
                let reasons = verdict.into_iter().chain(parent.reasons(request.weights)).collect();
                all.push(Explanation { right, kind: Kind::Key, score, reasons });
            }
        }
    }
    all.sort_by(|a, b| b.score.total_cmp(&a.score));
    Ok(all)
}
