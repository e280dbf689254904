//! What the chance of a pair within one table is made of.

use koios_base::{Reservation, Result};

use super::mixture::Mixture;
use super::pairs::{Pairs, RecordPair};
use crate::compare::{Level, Verdict};
use crate::constants::ColumnKind;
use crate::decide::WEIGHT_SCALE;
use crate::network::{inputs, log_odds, logistic};
use crate::shortlist::{Mark, WeighedColumn};

/// Log-odds beyond these leave no doubt either way, and gaps beyond them say nothing new.
const DECISIVE: f32 = 12.0;

/// The mixture takes its columns for independent, and so is about this many times too sure.
pub(super) const OVERCONFIDENCE: f32 = 2.0;

/// From these prior log-odds a pair is unmistakable, if its columns say the same as far as they are there, if they
/// nearly do, and if its names have one model number.
const SURE_IF_SAME: f32 = 2.0;
const SURE_IF_NEARLY: f32 = 4.0;
const SURE_IF_SAME_MODEL: f32 = 0.0;

inputs! {
    /// What is known of a pair within one table, of the other pairs of its records, and of the table.
    Kinship {
        /// Always 1.
        one: Free,
        /// Its log-odds before the table had shown anything.
        prior_odds: For,
        /// The same without descriptions, lists and amounts, which the rows of one entity need not share.
        core_odds: For,
        /// The prior weight of its weakest column, if that is negative.
        weakest_column: For,
        /// Its log-odds in the mixture.
        mixture_odds: For,
        /// Those, times the separation.
        trusted_odds: For,
        /// The logarithm of how seldom duplicates differ in the columns in which it does.
        unusual: Against,
        /// The share of all that the columns tell which is missing.
        missing: Against,
        /// A count, a year or an identifier is another.
        integer_differs: Against,

        /// The share of its names that are missing.
        nameless: Against,
        /// One of them differs.
        name_differs: Against,
        /// They hold the same model number.
        same_model: For,
        /// They hold different ones.
        other_model: Against,
        /// They have another given name.
        other_name: Against,
        /// They have another number, letter or variant.
        other_variant: Against,
        /// A letter of theirs is replaced.
        letter_replaced: Against,
        /// The logarithm of how many records have the name, if both have the same one of several words.
        repeats: For,
        /// One over the number of tokens of the shorter name.
        brevity: Free,
        /// From 0 to 1, how far the longer is a description.
        wordiness: Free,

        /// How far it is behind the best pair of the one of its records for which that is less.
        least_lag: Against,
        /// The same for the other.
        most_lag: Against,
        /// How far it is ahead of all other pairs of its records.
        margin: For,
        /// The logarithm of how many other likely pairs it has, at the record that has fewer.
        crowd: Free,
        /// What it costs in this table not to be the best pair of its records.
        second_place: Against,

        /// The log-odds that one of the other records has a duplicate, by the prior weights.
        others_duplicated: For,
        /// The logarithm of the share of them that have an unmistakable one.
        others_sure: For,
        /// The mean log-odds of the mixture's duplicates. EM also finds a class where there are none, but a vague one.
        separation: For,
        /// The share of those duplicates whose names are the same.
        same_names: For,
        /// The share of relatives among them and those.
        relatives: Against,
    }
}

impl Kinship {
    /// Whether a name plainly says that the two are different things.
    pub fn is_contradicted(&self) -> bool {
        self.other_model + self.other_name + self.other_variant > 0.0
    }
}

/// What all pairs show.
pub(super) struct Survey<'a> {
    /// One column cannot vouch for itself, so it has none.
    pub mixture: Option<Mixture<'a>>,
    /// How many records have an unmistakable duplicate.
    pub sure_records: f32,
    is_sure: Vec<bool>,
    /// What ranks the pairs, and the best two of each record.
    merits: Vec<f32>,
    best: Vec<[f32; 2]>,
    /// For each record, the sum of the first chances of its pairs.
    crowds: Vec<f32>,
    duplicated_records: f32,
    cost_of_second_place: f32,
    /// The inputs that are the same for all pairs.
    common: Kinship,
}

impl<'a> Survey<'a> {
    /// `is_repeated` says for each record whether several rows have it.
    pub fn new(table: &Pairs<'a>, is_repeated: &dyn Fn(u32) -> bool, memory: &mut Reservation) -> Result<Self> {
        memory.grow(2 * table.list.len() * size_of::<f32>() + table.records())?;
        let chances: Vec<f32> = table.iter().map(|pair| first_chance(table, pair)).collect();
        let mixture = (table.columns.len() > 1).then(|| Mixture::fit(table, &chances)).transpose()?;
        let mut is_sure: Vec<bool> = (0..table.profile.lefts()).map(is_repeated).collect();
        let mut merits = Vec::with_capacity(table.list.len());
        for (place, pair) in table.iter().enumerate() {
            let prior_odds = table.prior_odds(pair);
            let mixture_odds = mixture.as_ref().map(|mixture| mixture.log_odds[place]);
            merits.push(
                mixture_odds.map_or(prior_odds, |odds| prior_odds.midpoint(odds.max(-DECISIVE) / OVERCONFIDENCE)),
            );
            if mixture_odds > Some(DECISIVE) || is_unmistakable(table, pair) {
                for record in pair.records {
                    is_sure[record as usize] = true;
                }
            }
        }
        let mut crowds = memory.filled(0.0, table.records())?;
        for (pair, chance) in table.iter().zip(&chances) {
            for record in pair.records {
                crowds[record as usize] += chance;
            }
        }
        let duplicated = table.count_duplicated(&chances)?;
        Ok(Self {
            sure_records: is_sure.iter().filter(|&&is_sure| is_sure).count() as f32,
            is_sure,
            best: table.best_two(&merits, -DECISIVE, memory)?,
            merits,
            crowds,
            duplicated_records: duplicated.once,
            cost_of_second_place: duplicated.cost_of_second_place(),
            common: mixture.as_ref().map_or(Kinship::default(), |mixture| of_mixture(table, mixture)),
            mixture,
        })
    }

    /// That of the pair at `place`.
    pub fn kinship(&self, table: &Pairs, place: usize) -> Kinship {
        let pair = &table.list[place];
        let merit = self.merits[place];
        let [a, b] = pair.records.map(|record| self.best[record as usize]);
        let gap = |gap: f32| gap.clamp(0.0, DECISIVE) / WEIGHT_SCALE;
        let records = table.records() as f32;
        let others_duplicated = (self.duplicated_records - 2.0 * first_chance(table, pair) + 1.0) / (records + 2.0);
        let own_sure: f32 = pair.records.iter().map(|&record| f32::from(self.is_sure[record as usize])).sum();
        let crowds = pair.records.map(|record| self.crowds[record as usize]);
        let mut kinship = Kinship {
            one: 1.0,
            prior_odds: scaled(table.prior_odds(pair)),
            least_lag: gap(a[0].min(b[0]) - merit),
            most_lag: gap(a[0].max(b[0]) - merit),
            margin: gap(merit - a[1].max(b[1])),
            crowd: (crowds[0].min(crowds[1]) - first_chance(table, pair)).max(0.0).ln_1p(),
            second_place: self.cost_of_second_place * pair.second_places(merit, &self.best) / 2.0,
            others_duplicated: log_odds(others_duplicated.clamp(0.003, 0.9)) / 2.0,
            others_sure: ((self.sure_records - own_sure + 0.5) / (records + 5.0)).ln() / 2.0,
            ..self.common
        };
        describe_names(table, pair, &mut kinship);
        if let Some(mixture) = &self.mixture {
            kinship.mixture_odds = scaled(mixture.log_odds[place]);
            kinship.trusted_odds = kinship.mixture_odds * kinship.separation;
            describe_columns(table, pair, mixture, &mut kinship);
        }
        kinship
    }
}

fn scaled(log_odds: f32) -> f32 {
    log_odds.clamp(-DECISIVE, DECISIVE) / WEIGHT_SCALE
}

/// The prior weights expect every other record to have a partner, which is too many here.
fn first_chance(table: &Pairs, pair: &RecordPair) -> f32 {
    logistic(table.prior_odds(pair) - 1.0)
}

fn is_unmistakable(table: &Pairs, pair: &RecordPair) -> bool {
    let columns = table.columns_of(pair);
    let count = |level: Level| columns.iter().filter(|column| column.level == level).count();
    let present = columns.len() - count(Level::Missing);
    let is_nearly_same = count(Level::Same) + count(Level::Nearly) == present && 2 * present > columns.len();
    let odds = table.prior_odds(pair);
    count(Level::Same) == columns.len()
        || (count(Level::Same) == present && odds > SURE_IF_SAME)
        || (is_nearly_same && odds > SURE_IF_NEARLY)
        || (table.names.iter().any(|&name| columns[name].mark == Mark::SameModel) && odds > SURE_IF_SAME_MODEL)
}

fn of_mixture(table: &Pairs, mixture: &Mixture) -> Kinship {
    let Mixture { duplicates, relatives, log_odds, .. } = mixture;
    let weighted = |&odds: &f32| f64::from(logistic(odds) * odds.clamp(0.0, DECISIVE));
    let sum_of_odds = table.control.cancellable(log_odds).map(weighted).sum::<f64>() as f32;
    let relatives: f32 = relatives.iter().map(|class| class.pairs).sum();
    let same_names: f32 = table.names.iter().map(|&name| duplicates.columns[name][Level::Same as usize]).sum();
    Kinship {
        separation: sum_of_odds / (duplicates.pairs + 5.0) / (DECISIVE / 2.0),
        same_names: same_names / table.names.len() as f32,
        relatives: relatives / (relatives + duplicates.pairs + 1.0),
        ..Kinship::default()
    }
}

fn describe_names(table: &Pairs, pair: &RecordPair, kinship: &mut Kinship) {
    let columns = table.columns_of(pair);
    let any = |holds: fn(&WeighedColumn) -> bool| f32::from(table.names.iter().any(|&name| holds(&columns[name])));
    let missing = table.names.iter().filter(|&&name| columns[name].level == Level::Missing).count();
    kinship.nameless = missing as f32 / table.names.len() as f32;
    kinship.name_differs = any(|name| name.level.differs());
    kinship.same_model = any(|name| name.mark == Mark::SameModel);
    kinship.other_model = any(|name| name.mark == Mark::OtherModel);
    kinship.letter_replaced = any(|name| name.mark == Mark::LetterReplaced);
    kinship.other_name = any(|name| name.verdict == Verdict::OtherName);
    kinship.other_variant =
        any(|name| matches!(name.verdict, Verdict::OtherNumber | Verdict::OtherLetter | Verdict::OtherVariant));

    let name = table.names[0];
    let values = table.values(pair, name);
    let tokens = values.map(|value| table.profile.tokens.get(value).len());
    kinship.brevity = 1.0 / tokens[0].min(tokens[1]).max(1) as f32;
    kinship.wordiness = 1.0 - table.profile.focus(values);
    if columns[name].level == Level::Same {
        let holders = table.profile.value(values[0]).holders as f32;
        kinship.repeats = (1.0 - kinship.brevity) * holders.ln() / WEIGHT_SCALE;
    }
}

fn describe_columns(table: &Pairs, pair: &RecordPair, mixture: &Mixture, kinship: &mut Kinship) {
    let mut core_odds = table.profile.starting_odds(pair.records[0]);
    let mut information = f32::EPSILON;
    for (number, (column, about)) in table.columns_of(pair).iter().zip(&table.columns).enumerate() {
        let kind = table.profile.kind_of(number);
        information += about.information;
        if column.level == Level::Missing {
            kinship.missing += about.information;
            continue;
        }
        if kind != ColumnKind::Amounts {
            core_odds += column.prior_weight * table.profile.focus(table.values(pair, number)).powi(2);
        }
        kinship.weakest_column = kinship.weakest_column.min(column.prior_weight / WEIGHT_SCALE);
        if column.level.differs() || Level::NEIGHBORING.contains(&column.level) {
            let share = |levels: &[Level]| mixture.duplicates.of(number, levels);
            kinship.unusual -= (share(&Level::DIFFERING) + share(&Level::NEIGHBORING)).ln() / WEIGHT_SCALE;
            kinship.integer_differs = kinship.integer_differs.max(f32::from(kind == ColumnKind::Integers));
        }
    }
    kinship.missing /= information;
    kinship.core_odds = scaled(core_odds);
}
