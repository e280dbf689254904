//! The sets whose place in a result is still open once their equal values are counted.
//!
//! A set's equal values are a matching, and so a lower bound. Its upper bound is the most pairs that it can have. A set
//! needs no other edge if the two meet, or if the upper one is below the k-th lower bound.

use std::ops::ControlFlow;

use foldhash::HashMap;
use koios_base::{Reservation, Result, Weight};
use koios_search::Mode;

use super::edges::{QueryOnSegments, Reach};
use super::tally::count_partners;
use super::top_sets::TopSets;
use crate::segments::snapshot::SetPlace;

/// The tokens of the open sets.
pub(super) struct OpenTokens<'a> {
    /// For each segment, ascending.
    pub of_segment: Vec<Vec<u32>>,
    _memory: Reservation<'a>,
}

impl<'a> OpenTokens<'a> {
    pub fn of(search: &TopSets<'a>) -> Result<Self> {
        let TopSets { segments, context, .. } = *search;
        let control = context.control;
        let mut memory = control.reservation();
        let mut is_open_large_set = vec![false; segments.roster.large_sets.len()];
        let mut of_segment = vec![Vec::new(); segments.images.len()];
        let mut is_wanted = Vec::new();
        for image in &segments.images {
            is_wanted.push(memory.filled(false, image.values().len() as usize)?);
        }
        let mut want = |segment: usize, tokens: &[u32]| {
            control.cancellable(tokens).for_each(|&token| is_wanted[segment][token as usize] = true);
        };

        for set in open_sets(search)? {
            match set {
                SetPlace::Whole { segment, number } => want(segment, segments.images[segment].index.tokens(number)),
                SetPlace::Large { number } => is_open_large_set[number as usize] = true,
            }
        }
        for (segment, (image, owners)) in segments.images.iter().zip(&segments.roster.owners).enumerate() {
            for owner in owners.iter().take_while(|owner| owner.piece < image.indexed_pieces()) {
                if is_open_large_set[owner.set as usize] {
                    owner.removed.runs(image.tokens_of_piece(owner.piece)).for_each(|run| want(segment, run));
                }
            }
        }
        for (tokens, is_wanted) in of_segment.iter_mut().zip(&is_wanted) {
            for token in control.cancellable(0..is_wanted.len() as u32).filter(|&token| is_wanted[token as usize]) {
                memory.push(tokens, token)?;
            }
        }
        Ok(Self { of_segment, _memory: memory })
    }
}

fn open_sets(search: &TopSets) -> Result<Vec<SetPlace>> {
    let TopSets { segments, values, request, audience, context, .. } = *search;
    let control = context.control;
    let is_visible = |set: SetPlace| Some(set) != search.itself && audience.sees(segments.facts(set).source);

    let mut equal_values: HashMap<SetPlace, u32> = HashMap::default();
    count_partners(QueryOnSegments::new(segments, values, Reach::Equal, context)?, None, None, &mut |set, counts| {
        if is_visible(set) {
            equal_values.insert(set, counts.equal);
        }
        ControlFlow::Continue(())
    })?;
    let mut lower_bounds: Vec<u32> = equal_values.values().copied().collect();
    control.sort_by(&mut lower_bounds, |a, b| b.cmp(a));
    let theta = Weight::ONE.times(lower_bounds.get(request.k - 1).copied().unwrap_or(0)).max(request.min_overlap);

    let is_open = |&set: &SetPlace| {
        let pairs = match request.mode {
            Mode::OneToOne => segments.facts(set).size.min(values.len() as u32),
            Mode::ManyToOne => values.len() as u32,
        };
        equal_values.get(&set) != Some(&pairs) && Weight::ONE.times(pairs) >= theta && is_visible(set)
    };
    Ok(control.cancellable(segments.sets()).filter(is_open).collect())
}
