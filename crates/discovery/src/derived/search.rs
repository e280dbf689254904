//! Looks for the parent of derived values, as they are and under each cast that fits them, and measures that join.

use std::rc::Rc;

use koios_base::Result;
use koios_sets::hash;

use super::cast::Cast;
use super::operand::{Operand, Origin};
use super::spellings::{MOST_SPELLINGS, Spellings};
use crate::cursor::Cursor;
use crate::database::Among;
use crate::equality;
use crate::explorer::Explorer;
use crate::keys::{Child, KeyFinder, Parent, Ranker};
use crate::names::Names;
use crate::probe::{Probe, SAMPLE};
use crate::suggestion::{EXAMPLES, Measured, example};
use crate::table::{Column, ColumnId, Family, TableColumn};

/// A cast must fit this share of the values, and a parent hold it.
const LEAST_SHARE: f64 = 0.5;

/// Numbers are padded to at most so many digits, which is tried on so many of them.
const WIDEST: usize = 18;
const TRIED_FOR_WIDTHS: usize = 3;

/// A believed reference.
pub struct Reference {
    pub operand: Operand,
    /// The parent, and then its rivals.
    pub parents: Vec<Parent>,
    pub measured: Measured,
}

/// The values of an operand that has no cast yet.
pub struct Search<'a, 'e> {
    pub ranker: &'a Ranker<'a, 'e>,
    pub operand: Operand,
    /// The column that they come from.
    pub source: ColumnId,
    pub names: Rc<Names>,
    pub spellings: &'a Spellings<'e>,
}

/// A spelling after a cast.
struct Value<'s> {
    hash: u64,
    folded: String,
    text: String,
    spelling: &'s str,
    is_repeated: bool,
}

/// The reference of a column whose values find more partners after a cast than they do as they are.
pub fn reformatted(finder: &KeyFinder, column: &TableColumn) -> Result<Option<Reference>> {
    let explorer = finder.ranker.explorer;
    let family = column.sql_type.family;
    if !family.is_text() && !family.is_number() {
        return Ok(None);
    }
    let probe = explorer.probe(column)?;
    let plain = finder.plain_parents(column)?;
    let plain = plain.first().filter(|parent| parent.is_believed());
    let holds_all =
        |parent: &Parent| probe.holder(parent.column.id).is_some_and(|holder| probe.share(holder.equal) == 1.0);
    let Some(names) = explorer.names(column.id)? else { return Ok(None) };
    // Folding hides the case of a UUID, and the spaces around a number.
    if plain.is_some_and(|parent| holds_all(parent) && parent.column.sql_type.family.is_text() == family.is_text()) {
        return Ok(None);
    }

    let pieces = explorer.database.pieces(column)?;
    let first = pieces.get(0)?;
    let sample: Vec<&str> =
        first.values().take(SAMPLE).flat_map(|value| value.spellings()).map(|spelling| spelling.text).collect();
    let mut casts = fitting_casts(explorer, &sample)?;
    casts.retain(|cast| sample.iter().any(|&text| cast.apply(text).is_some_and(|result| result != text)));
    if casts.is_empty() {
        return Ok(None);
    }

    let mut spellings = Spellings::new(explorer.control);
    for number in 0..pieces.count() {
        if spellings.is_repeated.len() >= MOST_SPELLINGS / 2 {
            spellings.is_sample = true;
            break;
        }
        for spelling in explorer.control.cancellable(pieces.get(number)?.values().flat_map(|value| value.spellings())) {
            spellings.add(spelling.text, spelling.is_repeated)?;
        }
    }
    let operand = Operand { origin: Origin::Column(column.clone()), cast: None, only_where: None };
    let search = Search { ranker: &finder.ranker, operand, source: column.id, names, spellings: &spellings };
    let Some(best) = search.best_under(casts.into_iter().map(Some))? else { return Ok(None) };
    let Some(plain) = plain else { return Ok(Some(best)) };
    let as_it_is = equality::measure(explorer, column, &plain.column)?.measured;
    Ok(Some(best).filter(|best| best.measured.coverage() > as_it_is.coverage()))
}

/// Those that fit most of `sample`. A width is among them only if some column has the values so.
fn fitting_casts(explorer: &Explorer, sample: &[&str]) -> Result<Vec<Cast>> {
    let fits = |cast: &Cast| {
        let fitting = sample.iter().filter(|text| cast.apply(text).is_some()).count();
        fitting > 0 && fitting as f64 >= LEAST_SHARE * sample.len() as f64
    };
    let mut casts: Vec<Cast> = [Cast::Integer, Cast::Uuid].into_iter().filter(fits).collect();

    let mut shortest: Vec<&str> =
        sample.iter().copied().filter(|text| Cast::Padded(WIDEST).apply(text).is_some()).collect();
    shortest.sort_by_key(|text| text.len());
    shortest.truncate(TRIED_FOR_WIDTHS);
    let are_held = |widths: &[Cast]| -> Result<bool> {
        let padded = widths
            .iter()
            .flat_map(|cast| shortest.iter().filter_map(|&text| cast.apply(text).filter(|padded| padded != text)));
        let padded: Vec<String> = padded.collect();
        let padded: Vec<&str> = padded.iter().map(String::as_str).collect();
        Ok(!padded.is_empty() && !explorer.database.tally(&padded, 1, Among::Any(1))?.is_empty())
    };
    // Two digits with a zero in front are as often a month or a minute.
    let widths: Vec<Cast> = (3..=WIDEST).map(Cast::Padded).filter(fits).collect();
    if are_held(&widths)? {
        for width in widths {
            if are_held(&[width])? {
                casts.push(width);
            }
        }
    }
    Ok(casts)
}

impl Search<'_, '_> {
    /// The believed reference with the most partners, with a cast or without.
    pub fn best(&self) -> Result<Option<Reference>> {
        let explorer = self.ranker.explorer;
        let mut sample: Vec<&str> = self.spellings.is_repeated.keys().map(String::as_str).collect();
        explorer.control.sort_by(&mut sample, |a, b| hash(a).cmp(&hash(b)));
        sample.truncate(SAMPLE);
        let casts = fitting_casts(explorer, &sample)?;
        self.best_under([None].into_iter().chain(casts.into_iter().map(Some)))
    }

    fn best_under(&self, casts: impl Iterator<Item = Option<Cast>>) -> Result<Option<Reference>> {
        // Where both do as well, text is better cast to the parent's type, whose index can then be used.
        let merit = |reference: &Reference| {
            let family = reference.parents[0].column.sql_type.family;
            let is_text = self.operand.column().is_none_or(|column| column.sql_type.family.is_text());
            let casts_well =
                is_text && reference.operand.cast.is_some_and(|cast| cast.gives(family) && !family.is_text());
            (reference.measured.matched, casts_well)
        };
        let mut best: Option<Reference> = None;
        for cast in casts {
            let found = self.under(cast)?;
            if found.as_ref().map(merit) > best.as_ref().map(merit) {
                best = found;
            }
        }
        Ok(best)
    }

    fn under(&self, cast: Option<Cast>) -> Result<Option<Reference>> {
        let explorer = self.ranker.explorer;
        let values = self.values(cast)?;
        let distinct = || values.chunk_by(|a, b| a.folded == b.folded).map(|equal| &equal[0].folded);
        let sample = distinct().filter(|folded| !explorer.database.is_placeholder(folded)).take(SAMPLE).cloned();
        let whole_column = self.operand.column().filter(|_| self.operand.only_where.is_none());
        let mut parents = self.ranker.rank(Child {
            table: self.operand.table().clone(),
            column: whole_column.cloned(),
            is_as_stored: false,
            names: self.names.clone(),
            probe: Rc::new(Probe::of_derived(explorer, sample.collect(), self.source, &self.names)?),
            size: whole_column.map_or(distinct().count() as u32, |column| column.size),
        })?;
        let may_meet = |parent: &Parent| {
            let family = parent.column.sql_type.family;
            let own = self.operand.column().map_or(Family::Text, |column| column.sql_type.family);
            cast.map_or(own.can_meet(family), |cast| cast.gives(family) || family.is_text())
        };
        if !parents.first().is_some_and(|parent| parent.is_believed() && may_meet(parent)) {
            return Ok(None);
        }
        parents.retain(|parent| parent.veto.is_none());
        let measured = self.measure(&values, &parents[0].column)?;
        let operand = Operand { cast, ..self.operand.clone() };
        Ok((measured.coverage() >= LEAST_SHARE).then_some(Reference { operand, parents, measured }))
    }

    /// In order of hash, with equal ones together.
    fn values(&self, cast: Option<Cast>) -> Result<Vec<Value<'_>>> {
        let Explorer { database, control, .. } = self.ranker.explorer;
        let mut values = Vec::new();
        for (spelling, &is_repeated) in control.cancellable(&self.spellings.is_repeated) {
            let Some(text) = cast.map_or_else(|| Some(spelling.clone()), |cast| cast.apply(spelling)) else { continue };
            let folded = database.fold(&text)?;
            values.push(Value { hash: hash(&folded), folded, text, spelling, is_repeated });
        }
        control.sort_by(&mut values, |a, b| (a.hash, &a.text, a.spelling).cmp(&(b.hash, &b.text, b.spelling)));
        Ok(values)
    }

    fn measure(&self, values: &[Value], right: &Column) -> Result<Measured> {
        let explorer = self.ranker.explorer;
        let pieces = explorer.database.pieces(right)?;
        let mut cursor = Cursor::new(&*pieces)?;
        let lefts = self.spellings.is_repeated.len() as u64;
        let mut measured = Measured { lefts, is_estimate: self.spellings.is_sample, ..Measured::default() };
        for equal in explorer.control.cancellable(values.chunk_by(|a, b| a.text == b.text)) {
            let value = &equal[0];
            let partner = cursor.find(value.hash, &value.folded)?;
            if !partner.is_some_and(|partner| partner.spellings().any(|spelling| spelling.text == value.text)) {
                continue;
            }
            measured.matched += equal.len() as u64;
            measured.cardinality.many_left |= equal.len() > 1 || value.is_repeated;
            if measured.examples.len() < EXAMPLES {
                measured.examples.push(example(value.spelling, &value.text));
            }
        }
        Ok(measured)
    }
}
