//! Measures on the characters of two values, which share one index over their q-grams.

mod edit;
mod index;
mod pairing;
mod probe;
mod tfidf;
mod trigram;

pub use edit::Edit;
pub use tfidf::TfIdf;
pub use trigram::Trigram;

/// Up to three numbers of 21 bits: characters, or characters and a count.
type Gram = u64;

const CHAR_BITS: u32 = 21;

/// How a measure cuts a value into grams, and what shared grams say about the similarity.
///
/// Each gram has a weight. The *overlap* of two values is the weight of their shared grams, and the
/// *size* of a value is the weight of all of its grams.
trait Scheme: Sync {
    /// Replaces `out` with the value's distinct grams, ascending.
    fn grams(&self, value: &str, out: &mut Vec<Gram>);

    fn weight(&self, _gram: Gram) -> f32 {
        1.0
    }

    /// The most similarity that values of these sizes can have if the grams that they may still
    /// share weigh `rests` on each side. It must not fall as a rest grows.
    fn bound(&self, rests: [f32; 2], sizes: [f32; 2]) -> f32;

    /// The largest [`Scheme::bound`] over all values on the other side.
    fn bound_for_any(&self, rest: f32, size: f32) -> f32;
}

/// Appends the trigrams of `text`, padded with two spaces before it and one after.
fn push_trigrams(text: impl Iterator<Item = char>, out: &mut Vec<Gram>) {
    let mut window = Gram::from(' ') << CHAR_BITS | Gram::from(' ');
    out.extend(text.chain([' ']).map(|c| {
        window = (window << CHAR_BITS | Gram::from(c)) & ((1 << (3 * CHAR_BITS)) - 1);
        window
    }));
}

/// The runs of letters and digits. A mark belongs to its letter.
fn words(value: &str) -> impl Iterator<Item = &str> {
    let in_word = |c: char| c.is_alphanumeric() || (!c.is_ascii() && unicode_normalization::char::is_combining_mark(c));
    value.split(move |c| !in_word(c)).filter(|word| !word.is_empty())
}

/// The grams that two ascending lists share, ascending.
fn shared<'a>(mut a: &'a [Gram], mut b: &'a [Gram]) -> impl Iterator<Item = Gram> + 'a {
    std::iter::from_fn(move || {
        loop {
            let (x, y) = (*a.first()?, *b.first()?);
            (a, b) = (&a[usize::from(x <= y)..], &b[usize::from(y <= x)..]);
            if x == y {
                return Some(x);
            }
        }
    })
}
