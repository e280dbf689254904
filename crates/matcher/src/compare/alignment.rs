//! Finds each token of one value in the other, the surest ways first.

use std::ops::Range;

use koios_analyser::WordClass;

use super::spelling::{self, Likeness, Relation, Spelled};
use crate::profile::{MOST_INITIALS, Profile, Token, Word, vectors};

/// Of the words that have no equal, only so many of the rarest look for a similar one, since all pairs are compared.
const MOST_UNEQUAL_WORDS: usize = 6;

/// Unrelated words reach about this cosine.
const CHANCE_COSINE: f32 = 0.3;

/// Shorter numbers are two numbers when a space or a dash parts them, and say nothing in another column.
const SHORTEST_LONG_NUMBER: usize = 5;

/// A token, and how it is found.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub token: Token,
    pub word: &'a Word,
    pub text: &'a [u8],
    pub found: Likeness,
    /// The place of what it is found as.
    pub partner: Option<usize>,
}

impl<'a> Place<'a> {
    fn is_missing(&self) -> bool {
        self.found.relation == Relation::Missing
    }

    /// Nothing there is a form of it.
    pub fn is_unexplained(&self) -> bool {
        self.found.relation <= Relation::Similar
    }

    fn spelled(&self) -> Spelled<'a> {
        Spelled { word: self.word, text: self.text }
    }
}

struct WordPair {
    likeness: Likeness,
    places: [usize; 2],
}

/// The outcome for one pair of values. It is reused, to spare allocations.
pub(super) struct Alignment<'a> {
    profile: &'a Profile<'a>,
    /// The left and the right value.
    pub sides: [Vec<Place<'a>>; 2],
    pairs: Vec<WordPair>,
}

impl<'a> Alignment<'a> {
    pub fn new(profile: &'a Profile<'a>) -> Self {
        Self { profile, sides: Default::default(), pairs: Vec::new() }
    }

    /// Aligns the values that two records have in `column`.
    pub fn align(&mut self, records: [&[u32]; 2], column: usize) {
        let profile = self.profile;
        let values = records.map(|record| record[column]);
        for (side, value) in self.sides.iter_mut().zip(values) {
            side.clear();
            side.extend(profile.tokens.get(value).iter().map(|&token| Place {
                token,
                word: profile.word(token),
                text: profile.text(token),
                found: Likeness::default(),
                partner: None,
            }));
        }
        self.pair_equal_tokens();
        self.part_swapped_numbers();
        self.pair_synonyms(values);
        if self.sides.iter().all(|side| side.iter().any(Place::is_missing)) {
            self.pair_runs(|whole, parts| joins(whole, parts).then_some(Likeness::SAME));
            self.list_word_pairs();
            self.pair_words(Relation::Shortened);
            self.pair_runs(|whole, parts| is_acronym(whole, parts).then_some(Likeness::ACRONYM));
            self.pair_words(Relation::Similar);
        }
        self.find_repeated_words();
        if records[0].len() > 1 {
            self.find_moved_words(records, column);
        }
    }

    /// Notes that some tokens of each side are found as those of the other.
    fn pair(&mut self, places: [Range<usize>; 2], found: Likeness) {
        for (side, other) in [(0, 1), (1, 0)] {
            for place in self.sides[side][places[side].clone()].iter_mut().filter(|place| place.is_missing()) {
                place.found = found;
                place.partner = Some(places[other].start);
            }
        }
    }

    fn pair_equal_tokens(&mut self) {
        let [lefts, rights] = &mut self.sides;
        for (left_place, left) in lefts.iter_mut().enumerate() {
            let is_equal = |right: &Place| right.token.word() == left.token.word() && right.is_missing();
            if let Some(right_place) = rights.iter().position(is_equal) {
                *left = Place { found: Likeness::SAME, partner: Some(right_place), ..*left };
                rights[right_place] = Place { found: Likeness::SAME, partner: Some(left_place), ..rights[right_place] };
            }
        }
    }

    /// "Flat 2, 9 Elm Court" is not "Flat 9, 2 Elm Court". A number may only move together with a neighbour.
    fn part_swapped_numbers(&mut self) {
        let [lefts, rights] = &mut self.sides;
        let number_partner = |place: &Place| place.partner.filter(|_| place.word.is_number());
        if lefts.iter().filter_map(number_partner).is_sorted() {
            return;
        }
        let mut swapped = Vec::new();
        for (place, partner) in
            lefts.iter().enumerate().filter_map(|(place, left)| Some((place, number_partner(left)?)))
        {
            let is_crossed = |(other, left): (usize, &Place)| {
                number_partner(left).is_some_and(|to| (other < place) != (to < partner))
            };
            let keeps = |step: isize| {
                let neighbor = place.checked_add_signed(step).and_then(|neighbor| lefts.get(neighbor));
                neighbor.is_some_and(|left| left.partner.is_some() && left.partner == partner.checked_add_signed(step))
            };
            if lefts.iter().enumerate().any(is_crossed) && !keeps(-1) && !keeps(1) {
                swapped.push([place, partner]);
            }
        }
        // One number that has moved alone has taken no other's place.
        for &[left, right] in swapped.iter().filter(|_| swapped.len() > 1) {
            for place in [&mut lefts[left], &mut rights[right]] {
                *place = Place { found: Likeness::default(), partner: None, ..*place };
            }
        }
    }

    fn pair_synonyms(&mut self, values: [u32; 2]) {
        let [left_senses, right_senses] = values.map(|value| self.profile.senses.get(value));
        for left in left_senses {
            for right in right_senses.iter().filter(|right| right.meaning == left.meaning) {
                let places = [left.places(), right.places()];
                let is_open = |side: usize| self.sides[side][places[side].clone()].iter().any(Place::is_missing);
                let is_whole = |side: usize| places[side].len() == self.sides[side].len();
                if (is_open(0) && is_open(1)) || (is_whole(0) && is_whole(1)) {
                    self.pair(places, if left.is_given_name != 0 { Likeness::NICKNAME } else { Likeness::SAME });
                }
            }
        }
    }

    /// Pairs a token of one side with a run of several of the other, if `relate` finds them related.
    fn pair_runs(&mut self, relate: impl Fn(&Place, &[Place]) -> Option<Likeness>) {
        for (side, other) in [(0, 1), (1, 0)] {
            for place in 0..self.sides[side].len() {
                let whole = self.sides[side][place];
                if !whole.is_missing() || whole.word.is_letter() {
                    continue;
                }
                let parts = &self.sides[other];
                let is_open = |part: &Place| part.is_missing() || part.word.class() == WordClass::Filler;
                let starts = (0..parts.len())
                    .filter(|&start| parts[start].is_missing() && parts[start].text[0] == whole.text[0]);
                let mut runs = starts.flat_map(|start| {
                    let length = parts[start..].iter().take(MOST_INITIALS).take_while(|part| is_open(part)).count();
                    (2..=length).map(move |length| start..start + length)
                });
                if let Some((run, found)) = runs.find_map(|run| Some((run.clone(), relate(&whole, &parts[run])?))) {
                    self.pair(if side == 0 { [place..place + 1, run] } else { [run, place..place + 1] }, found);
                }
            }
        }
    }

    /// Lists the pairs of missing words that are alike, the best last.
    fn list_word_pairs(&mut self) {
        let [lefts, rights] = self.sides.each_ref().map(|side| {
            let mut places: Vec<usize> =
                (0..side.len()).filter(|&place| side[place].is_missing() && !side[place].word.is_number()).collect();
            if places.len() > MOST_UNEQUAL_WORDS {
                places.sort_by(|&a, &b| side[b].word.importance.total_cmp(&side[a].word.importance));
                places.truncate(MOST_UNEQUAL_WORDS);
            }
            places
        });
        self.pairs.clear();
        for &left in &lefts {
            for &right in &rights {
                let likeness = self.likeness(&self.sides[0][left], &self.sides[1][right]);
                if likeness.relation != Relation::Missing {
                    self.pairs.push(WordPair { likeness, places: [left, right] });
                }
            }
        }
        self.pairs.sort_by(|a, b| {
            a.likeness.relation.cmp(&b.likeness.relation).then(a.likeness.degree.total_cmp(&b.likeness.degree))
        });
    }

    fn likeness(&self, left: &Place, right: &Place) -> Likeness {
        let are_words = left.word.is_word() && right.word.is_word();
        // Synonyms have been paired, so "north" and "south" or "ann" and "dan" are two things.
        if are_words && left.word.class() == right.word.class() && left.word.class() != WordClass::None {
            return Likeness::default();
        }
        // The "a" of "12a" is no initial.
        let is_part_of_code = |place: &Place| place.word.is_letter() && place.token.is_attached();
        if !are_words && [left, right].into_iter().any(is_part_of_code) {
            return Likeness::default();
        }
        let by_spelling = spelling::likeness(left.spelled(), right.spelled());
        match self.profile.vector(left.token).zip(self.profile.vector(right.token)) {
            Some((a, b)) if by_spelling.relation <= Relation::Similar => {
                let by_meaning = (vectors::cosine(a, b) - CHANCE_COSINE) / (1.0 - CHANCE_COSINE);
                Likeness::similar(by_meaning.max(by_spelling.degree))
            }
            _ => by_spelling,
        }
    }

    /// Takes the listed pairs down to the relation `weakest`.
    fn pair_words(&mut self, weakest: Relation) {
        while let Some(WordPair { likeness, places }) = self.pairs.pop_if(|pair| pair.likeness.relation >= weakest) {
            if self.sides[0][places[0]].is_missing() && self.sides[1][places[1]].is_missing() {
                self.pair(places.map(|place| place..place + 1), likeness);
            }
        }
    }

    /// A word that a value says twice, perhaps with another ending, is found once for both. That does not hold for a short
    /// number, unless it is in a code.
    fn find_repeated_words(&mut self) {
        for side in &mut self.sides {
            for place in 0..side.len() {
                let own = side[place];
                let is_in_code =
                    own.token.is_attached() || side.get(place + 1).is_some_and(|next| next.token.is_attached());
                let is_repeated = |other: &&Place| {
                    let is_other_form = own.word.is_word() && spelling::is_inflection(own.text, other.text);
                    !other.is_unexplained() && (other.token.word() == own.token.word() || is_other_form)
                };
                if own.is_unexplained()
                    && (says_much(&own) || (is_in_code && own.text.len() > 2))
                    && let Some(other) = side.iter().find(is_repeated)
                {
                    side[place].found = other.found;
                }
            }
        }
    }

    /// A word has moved if the other record has it in a column in which this one does not.
    fn find_moved_words(&mut self, records: [&[u32]; 2], column: usize) {
        let tokens = &self.profile.tokens;
        for (side, other) in [(0, 1), (1, 0)] {
            for place in self.sides[side].iter_mut().filter(|place| place.is_unexplained() && says_much(place)) {
                let has_word = |value: u32| tokens.get(value).iter().any(|token| token.word() == place.token.word());
                let has_moved_to =
                    |to: usize| to != column && has_word(records[other][to]) && !has_word(records[side][to]);
                if (0..records[side].len()).any(has_moved_to) {
                    place.found = Likeness::MOVED;
                    place.partner = None;
                }
            }
        }
    }
}

fn says_much(place: &Place) -> bool {
    place.word.is_word() || place.text.len() >= SHORTEST_LONG_NUMBER
}

/// "ratsnake" and "rat snake".
fn joins(whole: &Place, parts: &[Place]) -> bool {
    let rest = parts.iter().try_fold(whole.text, |rest, part| rest.strip_prefix(part.text));
    says_much(whole) && rest.is_some_and(<[u8]>::is_empty)
}

/// "afb" and "air force base", or "npres" and "national preserve".
fn is_acronym(whole: &Place, parts: &[Place]) -> bool {
    fn spells(letters: &[u8], parts: &[Place]) -> bool {
        let Some((part, rest)) = parts.split_first() else { return letters.is_empty() };
        let shared = letters.iter().zip(part.text).take_while(|(a, b)| a == b).count();
        let fewest = usize::from(part.word.class() != WordClass::Filler || rest.is_empty());
        !part.word.is_number() && (fewest..=shared).any(|taken| spells(&letters[taken..], rest))
    }
    whole.word.is_word() && whole.text.len() <= MOST_INITIALS && spells(whole.text, parts)
}
