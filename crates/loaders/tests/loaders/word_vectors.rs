use std::io::Write;

use koios_base::ErrorKind;

use super::*;

const CLEAN: &str = "3 2\ncat 1.0 0.0\nkäfer 0.6 0.8\nnew_york 0.0 -0.25\n";

fn load_bytes(bytes: impl AsRef<[u8]>, max_words: Option<u64>) -> Result<Outcome> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    load_path(file.path(), max_words)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn binary(rows: &[(impl AsRef<str>, Vec<f32>)], row_end: &str) -> Vec<u8> {
    let mut bytes = format!("{} {}\n", rows.len(), rows[0].1.len()).into_bytes();
    for (word, vector) in rows {
        bytes.extend(word.as_ref().as_bytes());
        bytes.push(b' ');
        bytes.extend_from_slice(bytemuck::cast_slice(vector));
        bytes.extend(row_end.as_bytes());
    }
    bytes
}

#[test]
fn files_as_people_have_them_give_the_same_model() {
    let rows = [("cat", vec![1.0, 0.0]), ("käfer", vec![0.6, 0.8]), ("new_york", vec![0.0, -0.25])];
    let forms: Vec<Vec<u8>> = vec![
        format!("\u{feff}{CLEAN}").into(),
        format!("\u{feff}{}", &CLEAN[4..]).into(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "   ").into(),
        CLEAN.replace('\n', " \n").into(),
        format!("\n \n{}", CLEAN.replace('\n', "\n\n  ")).into(),
        CLEAN.trim_end().into(),
        CLEAN[4..].into(),
        CLEAN.replace("0.6 0.8", "6e-1 +.08E+1").replace("1.0", "1").into(),
        CLEAN.replace("3 2\n", "5 2\n\u{a0} 0.5 0.5\n  0.5 0.5\n").into(),
        gzip(CLEAN.as_bytes()),
        [gzip(&CLEAN.as_bytes()[..9]), gzip(&CLEAN.as_bytes()[9..])].concat(),
        binary(&rows, "\n"),
        binary(&rows, ""),
        gzip(&binary(&rows, "\n")),
    ];
    let clean = load_bytes(CLEAN, None).unwrap();
    assert_eq!((clean.loaded.entries, clean.loaded.dims, clean.similarity("Cat", "kafer")), (3, 2, 0.6));
    for form in forms {
        let shown = String::from_utf8_lossy(&form).into_owned();
        let outcome = load_bytes(&form, None).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        assert!(outcome.archive[..] == clean.archive[..] && outcome.loaded.warning.is_none(), "{shown:?}");
    }
}

#[test]
fn a_value_takes_its_own_entry_then_its_phrase_then_its_words() {
    let text = "\
        x 1.0 0.0\n\
        X 0.0 1.0\n\
        y 0.0 1.0\n\
        x_y 0.6 0.8\n\
        . . . 0.8 0.6\n\
        route 66 0.8 0.6\n\
        web 2.0\t0.8 0.6\n\
        7 1 0\n\
        nan 1 0\n";
    let model = load_bytes(text, None).unwrap();
    for (value, with_x) in [
        ("y", 0.0),
        ("x y", 0.6),
        ("y x", 0.5f64.sqrt()),
        ("x unknown", 1.0),
        ("unknown", 0.0),
        (". . .", 0.8),
        ("route 66", 0.8),
        ("web 2.0", 0.8),
        ("7", 1.0),
        ("nan", 1.0),
    ] {
        assert!((model.similarity(value, "x") - with_x).abs() < 1e-6, "{value}");
    }
}

#[test]
fn binary_words_may_hold_spaces() {
    let mut rng = fastrand::Rng::with_seed(7);
    let words = ["new york", "a b", "los ang", "route 66", "rio de janeiro", "são paulo", "cat"];
    let rows = words.map(|word| (word, (0..50).map(|_| rng.f32() - 0.5).collect::<Vec<_>>()));
    let mut lines = String::from("7 50\n");
    for (word, vector) in &rows {
        let numbers: Vec<String> = vector.iter().map(f32::to_string).collect();
        lines += &format!("{word}\t{}\n", numbers.join(" "));
    }
    let text = load_bytes(lines, None).unwrap();
    for row_end in ["", "\n"] {
        assert!(load_bytes(binary(&rows, row_end), None).unwrap().archive[..] == text.archive[..]);
    }
}

#[test]
fn max_words_stops_early_even_in_a_shortened_file() {
    let model = load_bytes(CLEAN.replace("3 2", "9000 2"), Some(2)).unwrap();
    assert_eq!((model.loaded.entries, model.similarity("cat", "käfer")), (2, 0.6));
}

#[test]
fn words_in_another_encoding_are_counted() {
    let warning = load_bytes(b"a 1 0\ncaf\xe9 1 0\n\xe3\x81\x82\xe3\x83 1 0\n", None).unwrap().loaded.warning.unwrap();
    assert!(warning.message.starts_with("2 of 3 words") && warning.detail.unwrap().contains("line 2"));
    let error = load_bytes(b"1 2\n\xe3\x81\x82\xe3\x83 1 0\n", None).err().unwrap();
    assert!(error.detail.unwrap().contains("cut inside a UTF-8 character"));
}

#[test]
fn a_damaged_file_gets_the_line_and_the_cause() {
    let two = binary(&[("a", vec![1.0, 0.0]), ("b", vec![0.0, f32::NAN])], "\n");
    let packed = gzip(CLEAN.as_bytes());
    let cases: Vec<(Vec<u8>, &str)> = vec![
        (CLEAN.replace("3 2", "4 2").into(), "line 4: the file is cut short"),
        (CLEAN.replace("3 2", "2 2").into(), "line 4: the header promises only 2 rows"),
        (CLEAN.replace("3 2", "99999999999999999999999 2").into(), "line 1: the header promises"),
        (CLEAN.replace("3 2", "3 3").into(), "line 2: expected 3 numbers, found 2"),
        (CLEAN.replace("3 2", "3 4097").into(), "line 1: the vectors have 4097 dimensions"),
        (CLEAN.replace("3 2", "3 0").into(), "line 1: the vectors have 0 dimensions"),
        (format!("a{}\n", " 1".repeat(4097)).into(), "line 1: the vectors have 4097 dimensions"),
        (CLEAN.replace(" -0.25\n", "").into(), "line 4: expected 2 numbers, found 1; the file seems to be cut short"),
        (CLEAN.replace("0.8", "0.8 0.1").into(), "line 3: expected 2 numbers, found 3"),
        (b"a 1 2\r\n\r\nb 1 2 3\r\n".into(), "line 3: expected 2 numbers, found 3"),
        (CLEAN.replace("0.8", "NaN").into(), "line 3: a number is NaN or infinite"),
        (CLEAN.replace("0.8", "1e99").into(), "line 3: a number is NaN or infinite"),
        (CLEAN.replace("0.8", "x").into(), "line 3: \"x\" is not a number"),
        (CLEAN.replace('.', ",").into(), "line 2: \"1,0\" has a decimal comma"),
        (CLEAN[4..].replace('.', ",").into(), "line 1: \"1,0\" has a decimal comma"),
        (b"a 0,5 1\n".into(), "line 1: \"0,5\" has a decimal comma"),
        (b"dear reader\n".into(), "is not a word followed by numbers"),
        (Vec::new(), "holds no vectors"),
        (vec![b'a'; 3 << 20], "longer than a megabyte"),
        (two.clone(), "row 2: a number is NaN or infinite"),
        (two[..two.len() - 3].into(), "row 2: the file is cut short"),
        (packed[..packed.len() - 12].into(), "damaged or cut short"),
        (b"\xba\x16\x4f\x2f\x0c\0\0\0".into(), "is a fastText model"),
    ];
    for (bytes, cause) in cases {
        let error = load_bytes(bytes, None).err().unwrap_or_else(|| panic!("loaded despite: {cause}"));
        assert!(error.message.contains(cause) && error.hint.is_some(), "{error:?} lacks {cause:?}");
    }
    assert_eq!(load_path(Path::new("/no/such/file"), None).err().unwrap().kind, ErrorKind::MissingFile);
    assert_eq!(load_path(Path::new("/dev/null"), None).err().unwrap().kind, ErrorKind::InvalidArgument);
}

fn random_rows(rng: &mut fastrand::Rng) -> Vec<(String, Vec<f32>)> {
    let dims = rng.choice([2, 3, 7, 50, 900]).unwrap();
    let mut rows = Vec::new();
    for _ in 0..rng.usize(1..80) {
        let letters = ['a', 'B', 'é', 'я', '語', '1', '.', '-'];
        let word = (0..rng.usize(1..4)).map(|_| rng.choice(letters).unwrap()).collect();
        let vector = (0..dims).map(|_| (rng.f32() - 0.5) * 10f32.powi(rng.i32(-6..3))).collect();
        rows.push((word, vector));
    }
    rows
}

fn random_text(rows: &[(String, Vec<f32>)], rng: &mut fastrand::Rng) -> Vec<u8> {
    let gap = rng.choice([" ", "\t", "  "]).unwrap();
    let end = rng.choice(["\n", "\r\n", " \n", "\n\n"]).unwrap();
    let mut text = if rng.bool() { format!("{} {}{end}", rows.len(), rows[0].1.len()) } else { String::new() };
    for (word, vector) in rows {
        text += word;
        text.extend(vector.iter().map(|x| if rng.bool() { format!("{gap}{x}") } else { format!("{gap}{x:e}") }));
        text += end;
    }
    if rng.u8(..4) == 0 { utf16(&format!("\u{feff}{text}"), u16::to_le_bytes) } else { text.into() }
}

#[test]
fn any_spelling_of_random_rows_gives_the_same_model() {
    let mut rng = fastrand::Rng::with_seed(8);
    for _ in 0..200 {
        let rows = random_rows(&mut rng);
        let from_binary = load_bytes(binary(&rows, rng.choice(["", "\n"]).unwrap()), None).unwrap();
        let text = random_text(&rows, &mut rng);
        let from_text = load_bytes(if rng.bool() { gzip(&text) } else { text }, None).unwrap();
        assert!(from_text.archive[..] == from_binary.archive[..]);
        assert_eq!(from_text.loaded.dims, rows[0].1.len());
    }
}

#[test]
fn random_damage_gives_a_model_or_a_clear_error() {
    let mut rng = fastrand::Rng::with_seed(9);
    let mut refused = 0;
    for _ in 0..1000 {
        let mut rows = random_rows(&mut rng);
        rows.truncate(4);
        let mut bytes = if rng.bool() { binary(&rows, "\n") } else { random_text(&rows, &mut rng) };
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            match rng.u8(..3) {
                0 => bytes.truncate(at + 1),
                1 => bytes[at] = rng.u8(..),
                _ => bytes.insert(at, *rng.choice(b" \n\r,9e-").unwrap()),
            }
        }
        if let Err(error) = load_bytes(bytes, None) {
            assert!(error.kind != ErrorKind::Internal && error.hint.is_some(), "{error:?}");
            refused += 1;
        }
    }
    assert!(refused > 300);
}

/// The public files that `KOIOS_DATA` holds, with the results that their README gives.
#[test]
fn public_files_load_or_fail_as_their_readme_says() {
    let Some(data) = std::env::var_os("KOIOS_DATA").filter(|folder| !folder.is_empty()) else {
        // Past the test runner, which hides what passing tests print.
        std::io::stderr().write_all(b"SKIPPED public_files: KOIOS_DATA is not set\n").unwrap();
        return;
    };
    let open = |name: &str| load_path(&Path::new(&data).join("vectors").join(name), None);
    for (name, dims) in [
        ("toy-model.vec", 5),
        ("crime-and-punishment.vec", 5),
        ("test_glove.txt", 50),
        ("word2vec_pre_kv_c", 10),
        ("euclidean_vectors.bin", 10),
    ] {
        let loaded = open(name).unwrap().loaded;
        assert_eq!((loaded.dims, loaded.warning), (dims, None), "{name}");
    }
    let [a, b, c] = ["txt", "nodims", "bin"].map(|ending| open(&format!("similarity.{ending}")).unwrap());
    assert!(a.loaded.entries == 41 && a.archive[..] == b.archive[..] && a.archive[..] == c.archive[..]);
    assert!(open("pang_lee_polarity_fasttext.vec").unwrap().loaded.warning.unwrap().message.starts_with("5 of 1694"));
    assert!(open("w2v_keyedvectors_load_test.modeldata").err().unwrap().detail.unwrap().contains("cut inside"));
    assert!(open("pretrained.vec").err().unwrap().message.contains("cut short"));
    assert!(open("crime-and-punishment.bin").err().unwrap().hint.unwrap().contains(".vec"));
}
