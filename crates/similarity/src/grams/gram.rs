//! Cuts text into grams.

/// Up to three numbers of 21 bits: characters, or characters and a count.
pub(super) type Gram = u64;

pub(super) const CHAR_BITS: u32 = 21;

/// Moves a window of `length` characters on by one.
#[inline]
pub(super) fn slide(window: Gram, next: char, length: u32) -> Gram {
    let mask = (1 << (length * CHAR_BITS)) - 1;
    (window << CHAR_BITS | Gram::from(next)) & mask
}

/// Appends the trigrams of `text`, padded with two spaces before it and one after.
pub(super) fn push_trigrams(text: impl Iterator<Item = char>, out: &mut Vec<Gram>) {
    let mut window = Gram::from(' ') << CHAR_BITS | Gram::from(' ');
    out.extend(text.chain([' ']).map(|c| {
        window = slide(window, c, 3);
        window
    }));
}

/// The runs of letters and digits. A mark belongs to its letter.
pub(super) fn words(value: &str) -> impl Iterator<Item = &str> {
    let in_word = |c: char| c.is_alphanumeric() || (!c.is_ascii() && unicode_normalization::char::is_combining_mark(c));
    value.split(move |c| !in_word(c)).filter(|word| !word.is_empty())
}

/// The grams that two ascending lists share, ascending.
pub(super) fn shared<'a>(mut a: &'a [Gram], mut b: &'a [Gram]) -> impl Iterator<Item = Gram> + 'a {
    std::iter::from_fn(move || {
        loop {
            let x = *a.first()?;
            let y = *b.first()?;
            // Steps past the smaller gram, or past both, without a branch.
            a = &a[usize::from(x <= y)..];
            b = &b[usize::from(y <= x)..];
            if x == y {
                return Some(x);
            }
        }
    })
}
