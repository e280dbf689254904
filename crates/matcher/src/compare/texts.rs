//! The signals and the verdict of two values whose tokens have been aligned.

use koios_analyser::WordClass;

use super::alignment::Place;
use super::signals::Signals;
use super::spelling::{self, Relation};
use super::verdict::Verdict;
use crate::profile::Profile;

/// A word that says less than this is a common one.
const COMMON_WORD: f32 = 0.33;

/// Two values simply differ if neither is covered this far.
const LEAST_COVERED: f32 = 0.25;

/// Words from this likeness are similar, and not merely others.
const SIMILAR_WORD: f32 = 0.5;

/// A code of this length is hardly ever that of two things.
const LONG_CODE: usize = 8;

/// How much of one value the other holds, and what it lacks.
#[derive(Default)]
struct Coverage {
    found: f32,
    rarest_found: f32,
    found_numbers: f32,
    /// By what the words say when only this side has them.
    missing: f32,
    missing_outside_brackets: f32,
    rarest_missing: f32,
    rarest_missing_outside_brackets: f32,
    rarest_missing_in_brackets: f32,
    guessed: f32,
    moved: f32,
    /// Outside brackets, the most that a word says of which the other has no form.
    own_word: f32,
    has_own_remark: bool,
    has_own_number: bool,
    has_own_letter: bool,
    has_own_suffix: bool,
    /// A bit for the class of each word of its own.
    own_classes: u16,
    weakest: Option<Relation>,
}

impl Coverage {
    fn of(places: &[Place], side: usize) -> Self {
        let mut all = Self::default();
        for (number, place) in places.iter().enumerate() {
            let word = place.word;
            let found = word.importance * place.found.degree;
            let missing = word.surplus[side] * (1.0 - place.found.degree);
            all.found += found;
            all.rarest_found = all.rarest_found.max(found);
            all.found_numbers += if word.is_number() { found } else { 0.0 };
            all.missing += missing;
            all.rarest_missing = all.rarest_missing.max(missing);
            if place.token.is_bracketed() {
                all.rarest_missing_in_brackets = all.rarest_missing_in_brackets.max(missing);
            } else {
                all.missing_outside_brackets += missing;
                all.rarest_missing_outside_brackets = all.rarest_missing_outside_brackets.max(missing);
            }
            match place.found.relation {
                Relation::Guessed => all.guessed += found,
                Relation::Moved => all.moved += found,
                _ => {}
            }
            if place.is_unexplained() {
                all.add_own(place, number > 0 && places[number - 1].word.is_number());
            } else {
                all.weakest =
                    Some(all.weakest.map_or(place.found.relation, |weakest| weakest.min(place.found.relation)));
            }
        }
        all
    }

    fn add_own(&mut self, place: &Place, follows_number: bool) {
        let word = place.word;
        let is_suffix = word.is_letter() && follows_number && place.token.is_attached();
        self.has_own_number |= word.is_number();
        self.has_own_letter |= word.is_letter();
        self.has_own_suffix |= is_suffix;
        self.own_classes |= if is_suffix { 0 } else { 1 << word.class() as u16 };
        if place.token.is_bracketed() {
            self.has_own_remark = true;
        } else if !word.is_number() {
            self.own_word = self.own_word.max(word.importance.max(f32::EPSILON));
        }
    }

    fn share(&self) -> f32 {
        self.found / (self.found + self.missing).max(f32::EPSILON)
    }

    fn has_own(&self, class: WordClass) -> bool {
        self.own_classes & (1 << class as u16) != 0
    }

    fn has_own_token(&self) -> bool {
        self.own_classes != 0 || self.has_own_suffix
    }

    fn has_own_words(&self) -> bool {
        self.own_word >= COMMON_WORD || self.has_own_variant()
    }

    fn has_own_variant(&self) -> bool {
        self.has_own_suffix || self.own_classes & variant_classes() != 0
    }
}

fn variant_classes() -> u16 {
    WordClass::ALL.iter().filter(|(class, _)| class.marks_a_variant()).map(|&(class, _)| 1 << class as u16).sum()
}

/// What stands in the place of something else.
#[derive(Default)]
struct Replacements {
    /// The most that two such words both say.
    word: f32,
    /// Whether all such words are similar.
    has_unlike_word: bool,
    given_name: bool,
    number: bool,
    letter: bool,
}

impl Replacements {
    /// Two runs of tokens without a partner stand in one place if the same token is before them, or after them.
    fn of([lefts, rights]: &[Vec<Place>; 2]) -> Self {
        let mut all = Self::default();
        for (place, left) in lefts.iter().enumerate().filter(|(_, left)| left.is_unexplained()) {
            let before = place.checked_sub(1).map_or(Some(0), |before| Some(explained_partner(&lefts[before])? + 1));
            let after = lefts.get(place + 1).map_or(Some(rights.len()), explained_partner);
            let facing = [before, after.and_then(|after| after.checked_sub(1))];
            for right in facing.into_iter().flatten().filter_map(|place| rights.get(place)) {
                if right.is_unexplained() {
                    all.add(left, right);
                }
            }
        }
        all
    }

    fn add(&mut self, left: &Place, right: &Place) {
        let is_initial_of_other = |letter: &Place, word: &Place| letter.word.is_letter() && !word.word.is_number();
        self.number |= left.word.is_number() && right.word.is_number();
        self.letter |= is_initial_of_other(left, right) || is_initial_of_other(right, left);
        let says = left.word.importance.min(right.word.importance);
        if left.word.is_word() && right.word.is_word() && !left.token.is_bracketed() && !right.token.is_bracketed() {
            self.word = self.word.max(says * (1.0 - left.found.degree.min(right.found.degree) / 2.0));
            let is_unlike = says >= COMMON_WORD && left.found.degree < SIMILAR_WORD;
            self.has_unlike_word |= is_unlike;
            self.given_name |=
                is_unlike && [left, right].iter().any(|place| place.word.class() == WordClass::GivenName);
        }
    }
}

fn explained_partner(place: &Place) -> Option<usize> {
    place.partner.filter(|_| !place.is_unexplained())
}

/// Two aligned values.
pub(super) struct Texts<'a> {
    profile: &'a Profile<'a>,
    values: [u32; 2],
    sides: &'a [Vec<Place<'a>>; 2],
    left: Coverage,
    right: Coverage,
    replaced: Replacements,
    /// See [`Profile::focus`].
    focus: f32,
}

impl<'a> Texts<'a> {
    pub fn new(profile: &'a Profile<'a>, values: [u32; 2], sides: &'a [Vec<Place<'a>>; 2]) -> Self {
        let left = Coverage::of(&sides[0], 0);
        let right = Coverage::of(&sides[1], 1);
        Self { profile, values, sides, left, right, replaced: Replacements::of(sides), focus: profile.focus(values) }
    }

    /// All but the meaning, and the circumstances that do not depend on the tokens.
    pub fn signals(&self) -> Signals {
        let Self { profile, left, right, replaced, .. } = self;
        let [left_value, right_value] = self.values;
        let [left_letters, right_letters] = self.values.map(|value| profile.letters.get(value));
        let places = || self.sides.iter().flatten();
        let both_have = |class| left.has_own(class) && right.has_own(class);
        let [left_is_foreign, right_is_foreign] =
            self.sides.each_ref().map(|side| side.iter().any(|place| place.word.is_transliterated()));
        let is_transliterated = left_is_foreign != right_is_foreign;
        let found = (left.found + right.found).max(f32::EPSILON);
        let shares_code = self.holds_code(left_value, right_value) || self.holds_code(right_value, left_value);
        let models = self.values.map(|value| self.codes(value).max_by_key(|code| code.len()).unwrap_or_default());
        let held_models =
            models.iter().zip([right_letters, left_letters]).filter(|(code, text)| spelling::holds(text, code));
        let shared_model = held_models.map(|(code, _)| code.len().min(LONG_CODE)).max();
        let trigrams = profile.trigram_cosine(left_value, right_value);

        let mut signals = Signals {
            trigrams,
            head_trigrams: profile.head_cosine(left_value, right_value, trigrams),
            same_head: f32::from(
                places().all(|place| place.token.is_bracketed() || place.found.relation == Relation::Same),
            ),
            left_covered: left.share(),
            right_covered: right.share(),
            shared_words: right.found.ln_1p(),
            rarest_found: right.rarest_found,
            rare_agreement: left.share() * right.share() * profile.rarity(profile.value(right_value).holders as usize),
            first_words: self.sides.iter().map(|side| side[0].found.degree / 2.0).sum(),
            last_words: self.sides.iter().filter_map(|side| last_word(side)).map(|last| last.found.degree / 2.0).sum(),
            letters: spelling::shared_share(left_letters, right_letters),
            shared_code: f32::from(shares_code),
            same_model: shared_model.unwrap_or(0) as f32 / LONG_CODE as f32,
            shared_numbers: left.found_numbers.min(1.0),
            left_rarest_missing: left.rarest_missing,
            right_rarest_missing: right.rarest_missing,
            left_missing: left.missing_outside_brackets.ln_1p(),
            right_missing: right.missing_outside_brackets.ln_1p(),
            own_words: left.rarest_missing_outside_brackets.min(right.rarest_missing_outside_brackets),
            word_replaced: replaced.word,
            remarks_differ: left.rarest_missing_in_brackets.min(right.rarest_missing_in_brackets),
            real_word_replaced: self.real_word_replaced(),
            word_extended: f32::from(self.words(Relation::Similar).any(|[a, b]| a.starts_with(b) || b.starts_with(a))),
            letter_replaced: f32::from(
                self.words(Relation::Mistyped).any(|[a, b]| spelling::has_replaced_letter(a, b)),
            ),
            start_replaced: f32::from(self.words(Relation::Mistyped).any(|[a, b]| a[0] != b[0])),
            guessed: (left.guessed + right.guessed) / found,
            moved: (left.moved + right.moved) / found,
            reordered: f32::from(!self.sides[0].iter().filter_map(explained_partner).is_sorted()),
            left_number: f32::from(left.has_own_number),
            right_number: f32::from(right.has_own_number),
            numbers_differ: f32::from(left.has_own_number && right.has_own_number),
            number_replaced: f32::from(replaced.number),
            codes_differ: f32::from(shared_model.is_none() && models.iter().all(|code| !code.is_empty())),
            names_differ: f32::from(both_have(WordClass::GivenName) || replaced.given_name),
            letters_differ: f32::from(self.letters_differ()),
            variants_differ: f32::from(left.own_classes & right.own_classes & variant_classes() != 0),
            variant_added: f32::from(left.has_own_variant() || right.has_own_variant()),
            types_differ: f32::from(both_have(WordClass::StreetType)),
            has_given_name: f32::from(places().any(|place| place.word.class() == WordClass::GivenName)),
            is_transliterated: f32::from(is_transliterated),
            brevity: 1.0 / self.sides[0].len().min(self.sides[1].len()) as f32,
            wordiness: 1.0 - self.focus,
            ..Signals::default()
        };
        let contradictions = [
            &mut signals.word_replaced,
            &mut signals.word_extended,
            &mut signals.letter_replaced,
            &mut signals.start_replaced,
            &mut signals.left_number,
            &mut signals.right_number,
            &mut signals.numbers_differ,
            &mut signals.names_differ,
            &mut signals.letters_differ,
            &mut signals.variants_differ,
            &mut signals.variant_added,
            &mut signals.types_differ,
        ];
        for signal in contradictions {
            *signal *= self.focus;
        }
        if is_transliterated {
            signals.sounds = spelling::shared_share(&spelling::sounds(left_letters), &spelling::sounds(right_letters));
            signals.consonants_differ =
                f32::from(spelling::consonants(left_letters) != spelling::consonants(right_letters));
        }
        let has_other_mark = left.has_own_number || right.has_own_number || left.has_own_suffix || right.has_own_suffix;
        let contradictions = signals.names_differ + signals.variants_differ + signals.letters_differ;
        let has_added_word = left.has_own_token() != right.has_own_token();
        if !has_other_mark
            && !has_added_word
            && contradictions + signals.real_word_replaced + signals.consonants_differ == 0.0
        {
            signals.typing_error = spelling::typing_error(left_letters, right_letters);
        }
        signals
    }

    fn codes(&self, value: u32) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.profile.codes.get(value).split(|&byte| byte == b' ')
    }

    fn holds_code(&self, owner: u32, other: u32) -> bool {
        self.codes(owner).any(|code| spelling::holds(self.profile.letters.get(other), code))
    }

    /// The pairs of words that have `relation`.
    fn words(&self, relation: Relation) -> impl Iterator<Item = [&'a [u8]; 2]> + use<'a> {
        let [lefts, rights] = self.sides;
        let related = lefts.iter().filter(move |left| left.found.relation == relation);
        related.filter_map(|left| Some([left.text, rights[left.partner?].text]))
    }

    fn letters_differ(&self) -> bool {
        let Self { left, right, replaced, .. } = self;
        let faces = |letter: &Coverage, other: &Coverage| {
            letter.has_own_letter && (other.has_own_letter || other.has_own(WordClass::GivenName))
        };
        replaced.letter || faces(left, right) || faces(right, left)
    }

    /// A plural is the same word.
    fn real_word_replaced(&self) -> f32 {
        let [lefts, rights] = self.sides;
        let is_other_real_word = |left: &&Place| {
            let Some(right) = left.partner.map(|partner| &rights[partner]) else { return false };
            let is_other_form = left.text.starts_with(right.text) || right.text.starts_with(left.text);
            matches!(left.found.relation, Relation::Mistyped | Relation::Similar)
                && left.word.is_real()
                && right.word.is_real()
                && !is_other_form
        };
        lefts.iter().filter(is_other_real_word).map(|left| left.found.degree).fold(0.0, f32::max)
    }

    pub fn verdict(&self, signals: &Signals) -> Verdict {
        let Self { left, right, replaced, .. } = self;
        if !left.has_own_token() && !right.has_own_token() {
            return match left.weakest.min(right.weakest) {
                Some(Relation::Moved) => Verdict::Moved,
                Some(Relation::Guessed | Relation::Shortened) => Verdict::ShortForm,
                Some(Relation::Mistyped) if signals.real_word_replaced > 0.0 => Verdict::SimilarWord,
                Some(Relation::Mistyped) => Verdict::TypingError,
                _ => Verdict::Rewritten,
            };
        }
        let has_own = |side: &Coverage| side.has_own_words() || (side.has_own_number && !side.has_own_remark);
        let gravest_first = [
            (signals.typing_error > SIMILAR_WORD, Verdict::TypingError),
            (
                left.share().max(right.share()) < LEAST_COVERED && signals.names_differ + signals.same_model == 0.0,
                Verdict::Differs,
            ),
            (signals.numbers_differ > 0.5, Verdict::OtherNumber),
            (signals.variants_differ > 0.5, Verdict::OtherVariant),
            (signals.names_differ > 0.5, Verdict::OtherName),
            (signals.letters_differ > 0.5, Verdict::OtherLetter),
            (signals.codes_differ > 0.5, Verdict::OtherModel),
            (signals.same_model > 0.5 && has_own(left) && has_own(right), Verdict::SameModel),
            ((replaced.has_unlike_word && self.focus > 0.5) || signals.word_extended > 0.5, Verdict::OtherWord),
            (has_own(left) && has_own(right) && signals.own_words < COMMON_WORD, Verdict::SimilarWord),
            (has_own(left) && has_own(right), Verdict::OwnWords),
            (left.has_own_remark && right.has_own_remark, Verdict::OtherRemark),
            (left.has_own_words(), Verdict::LeftWords),
            (right.has_own_words(), Verdict::RightWords),
            (left.has_own_remark, Verdict::LeftRemark),
            (right.has_own_remark, Verdict::RightRemark),
            (left.has_own_number, Verdict::LeftNumber),
            (right.has_own_number, Verdict::RightNumber),
        ];
        gravest_first.into_iter().find(|(applies, _)| *applies).map_or(Verdict::CommonWords, |(_, verdict)| verdict)
    }

    /// For each side, a bit for each of its first tokens of which the other has no form.
    pub fn own_tokens(&self) -> [u16; 2] {
        let bit = |(number, place): (u32, &Place)| u16::from(place.is_unexplained()) << number;
        self.sides.each_ref().map(|side| (0..u16::BITS).zip(side).map(bit).sum())
    }
}

fn last_word<'p, 'a>(side: &'p [Place<'a>]) -> Option<&'p Place<'a>> {
    side.iter().rfind(|place| !place.token.is_bracketed())
}
