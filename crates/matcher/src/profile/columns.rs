//! What holds for a whole column.

use koios_analyser::Kind;
use koios_base::{Control, Lists, Reservation, Result};
use serde::{Deserialize, Serialize};

use super::Value;
use crate::constants::ColumnKind;
use crate::records::MISSING;

/// Numbers are amounts if one in so many has decimals.
const VALUES_PER_FRACTION: usize = 10;

#[derive(Serialize, Deserialize)]
pub(crate) struct Column {
    pub kind: ColumnKind,
    /// What its evidence is multiplied by.
    pub factor: f32,
    /// The mean rarity of its right values: near 1 for names, and near 0 for a flag.
    pub variety: f32,
}

/// The values of all records, the right ones first.
pub(super) struct Cells<'a> {
    pub cells: &'a [u32],
    pub rights: usize,
    /// With those of the population.
    pub all_rights: usize,
    pub values: &'a [Value],
}

impl Cells<'_> {
    /// Describes each column, and lists the measures of its right values.
    pub fn columns(
        &self,
        factors: &[f32],
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<(Vec<Column>, Lists<'static, f64>)> {
        let mut columns = Vec::new();
        let mut all_measures = Lists::default();
        let counted_columns = factors.iter().filter(|&&factor| factor > 0.0).count();
        for (column, &factor) in factors.iter().enumerate() {
            let values_of = |records: usize| {
                let cells = self.cells.iter().skip(column).step_by(factors.len()).take(records);
                control.cancellable(cells).filter(|&&cell| cell != MISSING).map(|&cell| &self.values[cell as usize])
            };
            let kind = if counted_columns == 1 { ColumnKind::Only } else { commonest_kind(values_of(usize::MAX)) };
            let rarities =
                values_of(self.rights).map(|value| super::terms::rarity(value.holders as usize, self.all_rights));
            let variety = rarities.sum::<f32>() / values_of(self.rights).count().max(1) as f32;
            columns.push(Column { kind, factor, variety });

            let mut measures = Vec::new();
            for value in values_of(self.rights).filter(|value| has_measure(value.kind())) {
                memory.push(&mut measures, value.measure)?;
            }
            control.sort_by(&mut measures, f64::total_cmp);
            all_measures.push(&measures, memory)?;
        }
        Ok((columns, all_measures))
    }
}

fn has_measure(kind: Kind) -> bool {
    matches!(kind, Kind::Number | Kind::Quantity | Kind::Date | Kind::Point)
}

fn commonest_kind<'a>(values: impl Iterator<Item = &'a Value>) -> ColumnKind {
    let mut counts = [0; ColumnKind::ALL.len()];
    for value in values {
        let kind = match value.kind() {
            Kind::Words | Kind::Mail | Kind::Web => ColumnKind::Words,
            Kind::Number if value.measure.fract() == 0.0 && value.sign == 0 => ColumnKind::Integers,
            Kind::Number | Kind::Quantity | Kind::Point => ColumnKind::Amounts,
            Kind::Date => ColumnKind::Dates,
            Kind::Phone | Kind::Code => ColumnKind::Codes,
        };
        counts[kind as usize] += 1;
    }
    if counts[ColumnKind::Amounts as usize] * VALUES_PER_FRACTION > counts[ColumnKind::Integers as usize] {
        counts[ColumnKind::Amounts as usize] += std::mem::take(&mut counts[ColumnKind::Integers as usize]);
    }
    ColumnKind::ALL.into_iter().max_by_key(|&kind| counts[kind as usize]).expect("there are kinds")
}
