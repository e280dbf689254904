//! Numbers in English words.

const ONES: [[&str; 2]; 20] = [
    ["zero", "zeroth"],
    ["one", "first"],
    ["two", "second"],
    ["three", "third"],
    ["four", "fourth"],
    ["five", "fifth"],
    ["six", "sixth"],
    ["seven", "seventh"],
    ["eight", "eighth"],
    ["nine", "ninth"],
    ["ten", "tenth"],
    ["eleven", "eleventh"],
    ["twelve", "twelfth"],
    ["thirteen", "thirteenth"],
    ["fourteen", "fourteenth"],
    ["fifteen", "fifteenth"],
    ["sixteen", "sixteenth"],
    ["seventeen", "seventeenth"],
    ["eighteen", "eighteenth"],
    ["nineteen", "nineteenth"],
];

/// From twenty up.
const TENS: [[&str; 2]; 8] = [
    ["twenty", "twentieth"],
    ["thirty", "thirtieth"],
    ["forty", "fortieth"],
    ["fifty", "fiftieth"],
    ["sixty", "sixtieth"],
    ["seventy", "seventieth"],
    ["eighty", "eightieth"],
    ["ninety", "ninetieth"],
];

/// A number below a thousand, and how many words it takes.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Numeral {
    pub value: usize,
    pub words: usize,
}

/// The number that `words` start with.
pub(crate) fn read(words: &[&str]) -> Option<Numeral> {
    let first = below_hundred(words)?;
    let (1..=9, [_, hundred @ ("hundred" | "hundredth"), rest @ ..]) = (first.value, words) else { return Some(first) };
    let hundreds = Numeral { value: 100 * first.value, words: 2 };
    let skipped = usize::from(rest.first() == Some(&"and"));
    match below_hundred(&rest[skipped..]).filter(|_| *hundred == "hundred") {
        Some(last) => Some(Numeral { value: hundreds.value + last.value, words: 2 + skipped + last.words }),
        None => Some(hundreds),
    }
}

fn below_hundred(words: &[&str]) -> Option<Numeral> {
    let place_in = |list: &[[&str; 2]], word: &str| list.iter().position(|forms| forms.contains(&word));
    let first = *words.first()?;
    if let Some(value) = place_in(&ONES, first) {
        return Some(Numeral { value, words: 1 });
    }
    let tens = 20 + 10 * place_in(&TENS, first)?;
    match words.get(1).and_then(|word| place_in(&ONES, word)) {
        Some(ones @ 1..=9) if first.ends_with('y') => Some(Numeral { value: tens + ones, words: 2 }),
        _ => Some(Numeral { value: tens, words: 1 }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cardinals_and_ordinals_are_read() {
        for (text, value, words) in [
            ("fifth avenue", 5, 1),
            ("forty second street", 42, 2),
            ("twentieth first", 20, 1),
            ("one hundred and third street", 103, 4),
            ("two hundred and more", 200, 2),
            ("seven eleven", 7, 1),
        ] {
            assert_eq!(read(&text.split(' ').collect::<Vec<_>>()), Some(Numeral { value, words }), "{text}");
        }
        assert_eq!(read(&["hundred", "acre"]), None);
    }
}
