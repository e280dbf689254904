//! Fits the weights of `crates/discovery` to databases whose keys are known, without a server.

mod memory;
mod regression;
mod variant;

use std::collections::BTreeSet;

use koios_base::Control;
use koios_discovery::{Kind, LinkOptions, Request, Signal, Subject, Weights};
use koios_tests::key_quality::{FoundKeys, Pair, Quality};
use koios_tests::keys::{Database, PrimaryKeys};

use self::memory::{Contents, InMemory};
use self::regression::Choice;
use self::variant::Variant;

/// A database, with its values and the choices that it teaches.
pub struct Sample {
    database: Database,
    contents: Contents,
    choices: Vec<Choice>,
}

impl Sample {
    /// Works out the signals of all its variants.
    pub fn of(database: Database) -> Self {
        let contents = Contents::of(&database);
        let choices = Variant::ALL.into_iter().flat_map(|variant| choices(&database, &contents, variant)).collect();
        Self { database, contents, choices }
    }

    /// The keys that `suggest_joins` finds at its default arguments.
    fn found_keys(&self, primary_keys: PrimaryKeys, weights: &Weights) -> FoundKeys {
        let variant = if primary_keys == PrimaryKeys::Declared { Variant::Plain } else { Variant::WithoutPrimaryKeys };
        let server = InMemory::new(&self.database, &self.contents, variant);
        let link = LinkOptions { collection: &self.database.name, model: None };
        let request = Request { subject: Subject::All(&server.table_ids()), k: 3, min_score: 0.5, link, weights };
        let mut found = FoundKeys::default();
        koios_discovery::suggest(&server, request, &Control::unlimited(), &mut |join| {
            if join.kind == Kind::Key {
                found.add([&join.left.table, &join.right.table], [&join.left.columns, &join.right.columns], join.score);
            }
            Ok(())
        })
        .unwrap();
        found
    }
}

/// The weights that fit `samples` best.
pub fn fit<'s>(samples: impl IntoIterator<Item = &'s Sample>) -> Weights {
    regression::fit(&samples.into_iter().flat_map(|sample| &sample.choices).collect::<Vec<_>>())
}

/// The quality of the keys in each family of `samples`, under weights that are fitted to the other families.
pub fn held_out(samples: &[Sample]) -> [Quality; 2] {
    let mut qualities = PrimaryKeys::BOTH.map(Quality::new);
    for family in samples.iter().map(|sample| &sample.database.family).collect::<BTreeSet<_>>() {
        let (own, others): (Vec<_>, Vec<_>) = samples.iter().partition(|sample| sample.database.family == *family);
        let weights = fit(others);
        for sample in own {
            for quality in &mut qualities {
                quality.add(&sample.database, &sample.found_keys(quality.primary_keys, &weights));
            }
        }
    }
    qualities
}

fn choices(database: &Database, contents: &Contents, variant: Variant) -> Vec<Choice> {
    let server = InMemory::new(database, contents, variant);
    let mut choices = Vec::new();
    for case in koios_discovery::cases(&server, &server.table_ids(), &Control::unlimited()).unwrap() {
        let (table, columns) = server.original_names(&case.left);
        let keys = database.foreign_keys.iter().filter(|key| key.table == table && key.columns.contains(&columns[0]));
        let key_widths: Vec<usize> = keys.map(|key| key.columns.len()).collect();
        // A part of a composite key may well have a parent of its own that nobody has written down.
        let is_only_a_part = columns.len() == 1 && !key_widths.is_empty() && !key_widths.contains(&1);
        // Where not all keys are labelled, only a column that is not named like one counts as having no parent.
        let is_marked =
            case.candidates.iter().any(|(_, signals)| signals.iter().any(|(signal, _)| signal == Signal::Marker));
        if is_only_a_part || (!database.has_all_labels() && key_widths.is_empty() && is_marked) {
            continue;
        }
        let right = case.candidates.iter().position(|(right, _)| {
            let (parent, keys) = server.original_names(right);
            let mut pairs = columns.iter().zip(&keys).map(|(column, key)| Pair::new([&table, &parent], [column, key]));
            pairs.all(|pair| database.true_pairs.contains(&pair))
        });
        choices.push(Choice { candidates: case.candidates.into_iter().map(|(_, signals)| signals).collect(), right });
    }
    choices
}
