use super::buffer::Buffer;
use super::layout::Format;
use super::reader::Archive;
use crate::control::Control;
use crate::error::{ErrorKind, Result};

/// What the sample archive holds.
#[derive(Debug, PartialEq)]
struct Sections {
    meta: (u8, String),
    numbers: Vec<u64>,
}

fn sample(format: Format) -> Buffer {
    Buffer::build(format, &Control::unlimited(), |out| {
        out.value("meta", &(7u8, "seven"))?;
        out.folder("inner", |out| out.slice("numbers", &[1u64, 2, 3]))
    })
    .unwrap()
}

fn read(bytes: &[u8]) -> Result<Sections> {
    let archive = Archive::open(bytes, Format::INNER)?;
    archive.verify(|_| true, &Control::unlimited())?;
    Ok(Sections { meta: archive.value("meta")?, numbers: archive.folder("inner").slice("numbers")?.to_vec() })
}

#[test]
fn damage_is_found_or_harmless() {
    let good = sample(Format::INNER);
    let expected = Sections { meta: (7, "seven".to_owned()), numbers: vec![1, 2, 3] };
    assert_eq!(read(&good).unwrap(), expected);
    for at in 0..good.len() {
        assert!(read(&good[..at]).is_err());
        let mut bytes = good.to_vec();
        bytes[at] ^= 0x10;
        // Only the zeros that pad a section are covered by no checksum.
        if let Ok(found) = read(&Buffer::copy_of(&bytes)) {
            assert_eq!(found, expected);
            assert_eq!(good[at], 0);
        }
    }
}

#[test]
fn an_unknown_version_is_named() {
    let error = read(&sample(Format { version: 9, ..Format::INNER })).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Damaged);
    assert!(error.message.contains("version 9"), "{error}");
}
