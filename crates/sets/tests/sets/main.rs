//! Seeded properties of collecting, cutting and decoding.

mod collecting;
mod cutting;
mod decoding;

use std::cell::{Cell, RefCell};

use koios_base::{Control, Folding, Result, TextRules};
use koios_sets::{Collected, Collector, PackedSet, Piece, TempFile, Workspace};

const FOLDING: Folding = Folding::On(TextRules::V2);
const AMPLE: usize = 1 << 30;

thread_local! {
    static BYTES_SPILLED: Cell<usize> = const { Cell::new(0) };
}

/// A spool only appends.
#[derive(Default)]
struct FileInMemory(RefCell<Vec<u8>>);

impl TempFile for FileInMemory {
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        assert_eq!(offset as usize, self.0.borrow().len());
        BYTES_SPILLED.set(BYTES_SPILLED.get() + bytes.len());
        self.0.borrow_mut().extend(bytes);
        Ok(())
    }

    fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        bytes.copy_from_slice(&self.0.borrow()[offset as usize..][..bytes.len()]);
        Ok(())
    }
}

fn workspace(budget: usize) -> Workspace {
    Workspace { budget, open_file: || Box::new(FileInMemory::default()) }
}

/// The set of a column with one cell in each row.
fn set_of(spellings: impl IntoIterator<Item = impl AsRef<str>>) -> PackedSet {
    let control = Control::unlimited();
    let mut collector = Collector::new(1, FOLDING, workspace(AMPLE), &control);
    for spelling in spellings {
        collector.add_row(spelling.as_ref()).unwrap();
    }
    let Collected { values, .. } = collector.finish().unwrap().remove(0);
    values
}

fn decoded(set: &PackedSet) -> Vec<Piece> {
    set.pieces().iter().map(|piece| set.decode(piece).unwrap()).collect()
}

/// Every stored byte of a set.
fn stored_bytes(set: &PackedSet) -> Vec<(u64, Vec<u8>, Option<Vec<u8>>)> {
    let stored = |piece| (set.elements_of(piece).unwrap(), set.spellings_of(piece).unwrap());
    set.pieces().iter().map(|piece| (piece.first_hash, stored(piece).0, stored(piece).1)).collect()
}

fn uuid(rng: &mut fastrand::Rng) -> String {
    koios_sets::keys::print_uuid(&rng.u128(..).to_le_bytes(), &mut [0; 36]).to_owned()
}

/// One of about `distinct` values, in one of several spellings; now and then a blank.
fn messy(rng: &mut fastrand::Rng, distinct: u32) -> String {
    let number = rng.u32(..distinct);
    match rng.u8(..12) {
        0 => " ".repeat(rng.usize(..3)),
        1 => format!("Café  {number}"),
        2 => format!("CAFE {number}"),
        3 => format!("Ωmega Number {number}"),
        4 => format!("ωmega Number {number}"),
        5 => format!("{number} "),
        6..9 => number.to_string(),
        _ => format!("cafe {number}"),
    }
}
