//! What is stored comes back, and what is damaged gives an error.

use koios_base::ErrorKind;
use koios_sets::keys::{parse_integer, parse_uuid, print_uuid};
use koios_sets::{Digest, Elements, Kind, hash};

use super::*;

/// These are the XXH3 hashes of no bytes.
#[test]
fn stored_hashes_never_change() {
    assert_eq!(hash(""), 0x2d06_8005_38d3_94c2 >> 1);
    assert_eq!(Digest::of_values([""]).to_bytes(), 0x99aa_06d3_0147_98d8_6001_c324_468d_497f_u128.to_le_bytes());
}

#[test]
fn only_keys_that_print_the_same_are_parsed() {
    for integer in [0, 1, -1, 10, i64::MAX, i64::MIN] {
        assert_eq!(parse_integer(integer.to_string().as_bytes()), Some(integer));
    }
    for text in
        ["", "-", "-0", "007", "+1", "1 ", "1.0", "9223372036854775808", "-9223372036854775809", "18446744073709551617"]
    {
        assert_eq!(parse_integer(text.as_bytes()), None, "{text}");
    }

    let text = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380aff";
    assert_eq!(print_uuid(&parse_uuid(text.as_bytes()).unwrap(), &mut [0; 36]), text);
    for other in [text.to_uppercase(), text.replace('-', "0"), text.replace('a', "g"), text[1..].to_owned()] {
        assert_eq!(parse_uuid(other.as_bytes()), None, "{other}");
    }
}

/// Cut sets of each kind.
fn samples() -> Vec<(Kind, Vec<String>)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut integers: Vec<String> = (0..30_000).map(|_| (rng.i64(..) >> rng.u8(..50)).to_string()).collect();
    integers.extend([0, i64::MIN, i64::MAX].map(|integer| integer.to_string()));
    let uuids = (0..20_000).map(|_| uuid(&mut rng).to_uppercase()).collect();
    let texts = (0..40_000).map(|_| messy(&mut rng, 20_000)).filter(|text| !text.trim().is_empty()).collect();
    vec![(Kind::Integers, integers), (Kind::Uuids, uuids), (Kind::Text, texts)]
}

#[test]
fn each_kind_comes_back_from_its_pieces_and_from_one_row() {
    for (kind, spellings) in samples() {
        let set = set_of(&spellings);
        assert_eq!(Elements::open(&set.elements_of(&set.pieces()[0]).unwrap()).unwrap().kind(), kind);

        // As 0.1.0 stored them, in another order.
        let elements = set.inline_elements().unwrap();
        let mut values: Vec<&[u8]> = elements.split_inclusive(|&byte| byte == 0).collect();
        values.sort_unstable();
        let whole =
            Piece::decode(Elements::inline(&values.concat()), set.inline_spellings().unwrap().as_deref()).unwrap();

        let pieces = decoded(&set);
        for spelling in &spellings {
            let value = FOLDING.apply(spelling, &Control::unlimited()).unwrap();
            let holder = set.pieces().partition_point(|piece| piece.first_hash <= hash(&value)) - 1;
            for piece in [&pieces[holder], &whole] {
                assert!(piece.find(&value).unwrap().spellings().any(|found| found.text == spelling));
            }
        }
        assert!(whole.find("absent").is_none());
    }
}

#[test]
fn damaged_bytes_never_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (_, spellings) in samples() {
        let (_, elements, spellings) = stored_bytes(&set_of(&spellings)).remove(0);
        let decode = |[elements, spellings]: &[Vec<u8>; 2]| Piece::decode(Elements::open(elements)?, Some(spellings));
        let sound = [elements, spellings.unwrap()];
        for round in 0..300 {
            let mut damaged = sound.clone();
            let part = &mut damaged[round % 2];
            let place = rng.usize(..part.len().min(1 << (round % 16)));
            if round % 3 == 0 {
                part.truncate(place / 2);
                assert_eq!(decode(&damaged).unwrap_err().kind, ErrorKind::Damaged);
                continue;
            }
            part[place..].iter_mut().take(rng.usize(1..12)).for_each(|byte| *byte = rng.u8(..));
            match decode(&damaged) {
                Ok(piece) => assert!(piece.values().all(|value| value.spellings().last().is_some())),
                Err(error) => assert_eq!(error.kind, ErrorKind::Damaged),
            }
        }
    }
}
