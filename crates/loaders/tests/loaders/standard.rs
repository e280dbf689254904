//! The file of `standard`, made from the folder of potion-base-8M that `KOIOS_POTION` names.

use std::path::PathBuf;
use std::sync::Arc;

use koios_base::Control;
use koios_loaders::convert_standard;
use koios_similarity::{STANDARD_FINGERPRINT, Standard};
use tokenizers::Tokenizer;

fn potion() -> PathBuf {
    std::env::var_os("KOIOS_POTION").expect("KOIOS_POTION is not set: run this through make").into()
}

fn standard() -> Standard {
    Standard::new(Arc::new(convert_standard(&potion(), &Control::unlimited()).unwrap())).unwrap()
}

#[test]
fn the_file_is_the_released_one() {
    let control = Control::unlimited();
    assert_eq!(Standard::fingerprint(&convert_standard(&potion(), &control).unwrap(), &control), STANDARD_FINGERPRINT);
}

#[test]
fn words_are_cut_as_the_tokenizers_library_cuts_them() {
    let library = Tokenizer::from_file(potion().join("tokenizer.json")).unwrap();
    let standard = standard();
    let ours = standard.word_vectors();

    let mut pieces: Vec<String> = library.get_vocab(false).into_keys().map(|token| token.replace("##", "")).collect();
    pieces.retain(|piece| !piece.is_empty() && piece.bytes().all(|byte| byte.is_ascii_lowercase()));
    pieces.sort_unstable();
    let mut words = pieces.clone();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..10_000 {
        words.push((0..rng.usize(2..5)).map(|_| pieces[rng.usize(..pieces.len())].as_str()).collect());
        words.push((0..rng.usize(1..12)).map(|_| rng.lowercase()).collect());
    }
    words.extend(["a".repeat(100), "a".repeat(101)]);

    for word in words {
        let expected = library.encode(word.as_str(), false).unwrap();
        assert_eq!(ours.tokens(&word).unwrap_or(vec!["[UNK]".into()]), expected.get_tokens(), "{word}");
    }
}

#[test]
fn a_word_has_a_unit_vector_that_knows_its_meaning_or_its_letters() {
    let standard = standard();
    let words = standard.word_vectors();
    let cosine = |a, b| words.unit(a).unwrap().iter().zip(words.unit(b).unwrap()).map(|(x, y)| x * y).sum::<f32>();
    for word in ["river", "zorblax", "αθηνα", "1990"] {
        assert!((cosine(word, word) - 1.0).abs() < 1e-5, "{word}");
    }
    assert!(cosine("corp", "corporation") > 0.7 && cosine("θεσσαλονικη", "θεσαλονικη") > 0.7);
    assert!(cosine("ουκρανια", "νικαραγουα") < 0.4 && cosine("1990", "1991") < 0.3);
    assert!(words.unit("?").is_none());
}

/// Stored indexes hold these scores. If this fails, undo the change.
#[test]
fn the_scores_are_those_of_the_release() {
    let model = standard().model();
    let score = |(a, b)| model.similarity(a, b, &Control::unlimited()).unwrap().0;
    let pairs = [
        ("USA", "United States"),
        ("Zorblax Ltd", "Zorblax Limited"),
        ("Springfield (Illinois)", "Springfield"),
        ("Springfield (Illinois)", "Springfield (Ohio)"),
        ("12 Oak Street, Flat 3B", "Oak St. 12"),
        ("A king's C++ book < $5, 3 May", "U.S. book"),
        ("Ελληνική Δημοκρατία", "Δημοκρατία 東京"),
        ("Republic of Peru", "Peru"),
        ("Massachusetts", "Massachusets"),
    ];
    assert_eq!(pairs.map(score), [875439, 825474, 962540, 693382, 711677, 238437, 563242, 829314, 876923]);
}
