//! What a person needs to review pairs: their reasons, and their runners-up. It is worked out after they were chosen.

use foldhash::{HashMap, HashSet};
use koios_base::{Reservation, Result};
use koios_matcher::{ColumnEvidence, Meanings, Profile, Record, Records, Verdict};

use crate::pair::{Method, Pair};
use crate::partners::Partners;

/// The runners-up of a settled seeker are weighed as if it had no partner. So much of their chances is left, since it has.
const LEFT_BESIDE_SETTLED: f32 = 0.1;

pub(crate) struct Review<'a> {
    /// The guesses that competed, by seeker.
    guesses: &'a [Pair<'a>],
    /// Those of the seekers that were settled before, by seeker.
    later_guesses: Vec<Pair<'a>>,
    /// For the seekers and right records that were paired without being weighed.
    reasons: HashMap<[u32; 2], Vec<ColumnEvidence>>,
}

impl<'a> Review<'a> {
    pub fn new<'p>(
        partners: &'a Partners<'a>,
        chosen: impl Iterator<Item = &'p Pair<'p>>,
        best_n: usize,
        memory: &mut Reservation,
    ) -> Result<Self> {
        let control = partners.control;
        let mut unweighed = Vec::new();
        let mut settled = Vec::new();
        for pair in control.cancellable(chosen).filter(|pair| pair.why.is_empty()) {
            memory.push(&mut unweighed, [pair.seeker, pair.right])?;
            if of_seeker(&partners.guesses, pair.seeker).is_empty() {
                memory.push(&mut settled, pair.seeker)?;
            }
        }
        for pair in partners.guesses.iter().filter(|pair| pair.method == Method::Bridge) {
            memory.push(&mut unweighed, [pair.seeker, pair.right])?;
        }
        control.sort_by(&mut unweighed, Ord::cmp);
        unweighed.dedup();
        control.sort_by(&mut settled, Ord::cmp);
        settled.dedup();

        let mut later_guesses = Vec::new();
        if best_n > 1 && partners.request.matcher.relates_distinct_values {
            later_guesses = partners.similar_pairs(&settled, best_n, &|_| true, memory)?;
        }
        for guess in control.cancellable(&mut later_guesses) {
            guess.chance *= LEFT_BESIDE_SETTLED;
        }
        Ok(Self { guesses: &partners.guesses, later_guesses, reasons: weigh(partners, &unweighed, memory)? })
    }

    /// Those of a seeker, the likeliest first, with one for each right record.
    pub fn guesses(&self, seeker: u32) -> impl Iterator<Item = &Pair<'a>> {
        let mut seen = HashSet::default();
        let all = of_seeker(self.guesses, seeker).iter().chain(of_seeker(&self.later_guesses, seeker));
        all.filter(move |pair| seen.insert(pair.right))
    }

    pub fn why<'r>(&'r self, pair: &'r Pair) -> &'r [ColumnEvidence] {
        if !pair.why.is_empty() {
            return &pair.why;
        }
        self.reasons.get(&[pair.seeker, pair.right]).map_or(&[], Vec::as_slice)
    }
}

fn of_seeker<'p, 'a>(pairs: &'p [Pair<'a>], seeker: u32) -> &'p [Pair<'a>] {
    let rest = &pairs[pairs.partition_point(|pair| pair.seeker < seeker)..];
    &rest[..rest.partition_point(|pair| pair.seeker == seeker)]
}

/// The prior evidence of some seekers with some right records.
fn weigh(
    partners: &Partners,
    pairs: &[[u32; 2]],
    memory: &mut Reservation,
) -> Result<HashMap<[u32; 2], Vec<ColumnEvidence>>> {
    let mut reasons = HashMap::default();
    if pairs.is_empty() {
        return Ok(reasons);
    }
    let Partners { sides, control, .. } = *partners;
    let mut own_memory = control.reservation();
    let mut lefts = Records::new(sides.left.records.columns());
    for &[seeker, right] in control.cancellable(pairs) {
        let record = partners.record_of(seeker);
        let respelled = partners.crossings.respell(record);
        let crosses = |values: &&[u32]| *values == sides.right.records.get(right).values;
        let values = respelled.as_ref().map(|respelled| &respelled.values[..]).filter(crosses);
        lefts.push(Record { values: values.unwrap_or(record.values), ..record }, &mut own_memory)?;
    }
    let rights: Vec<u32> = (0..sides.right.records.len()).collect();
    let matcher = &partners.request.matcher;
    // A model of whole values would search for candidates, which are known here.
    let meanings =
        if let Meanings::OfValues(_) = matcher.backend.meanings { Meanings::None } else { matcher.backend.meanings };
    let bytes = Profile::build(&partners.problem(&lefts, &rights, &mut own_memory)?, meanings, control)?;
    own_memory.grow(bytes.len())?;
    let profile = Profile::open(&bytes)?;
    for (left, &[seeker, right]) in (0..).zip(pairs) {
        control.spend(256 * lefts.columns());
        let mut columns = profile.prior_evidence(left, right, matcher.constants);
        let own_values = partners.record_of(seeker).values;
        for ((column, own), compared) in columns.iter_mut().zip(own_values).zip(lefts.get(left).values) {
            if own != compared && column.verdict == Verdict::Equal {
                column.verdict = Verdict::Bridged;
            }
        }
        memory.grow(size_of_val(&columns[..]) + 2 * size_of::<([u32; 2], Vec<ColumnEvidence>)>())?;
        reasons.insert([seeker, right], columns);
    }
    Ok(reasons)
}
