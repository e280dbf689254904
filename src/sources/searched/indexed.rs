//! A table that is searched through its GIN index, or through that of each partition.

use koios_base::{Control, Result};
use koios_find::terms::Term;
use koios_find::{Frequencies, Holding, Place, Row, Source};

use super::advice::MissingIndexes;
use super::layout::Layout;
use super::statistics;
use crate::pg::fetch::{self, Tid};
use crate::pg::indexes::{self, TermsIndex};
use crate::pg::parse::Equality;
use crate::pg::relation::{Column, Relation, RelationKind};
use crate::sources::read::LockedTable;
use crate::sources::trust::Reader;

/// A place holds the number of its member above a TID, which has so many bits.
const TID_BITS: u32 = 48;
const ITEM_BITS: u32 = 16;

/// Where any rows will do, those of so many pages are taken.
const SOME_PAGES: u32 = 4;

/// A table with storage.
struct Member {
    table: Relation,
    index: TermsIndex,
}

pub struct IndexedTable {
    /// Those that may have rows of the block.
    members: Vec<Member>,
    block: Option<Vec<Place>>,
    frequencies: Frequencies,
    layout: Layout,
}

impl IndexedTable {
    /// It needs an index of the terms of `columns`, and one of `block`, on each member of the family.
    pub fn open(
        locked: &LockedTable,
        reader: Reader,
        columns: &[&Column],
        layout: &Layout,
        block: &[Equality],
        control: &Control,
    ) -> Result<Result<Self, MissingIndexes>> {
        let mut missing = MissingIndexes::default();
        let mut members = Vec::new();
        let mut block_indexes = Vec::new();
        for &table in locked.family().iter().filter(|member| member.kind != RelationKind::Partitioned) {
            control.check();
            match fitting_index(&table, locked.table(), reader, columns) {
                Some(index) => members.push(Member { table, index }),
                None => missing.of_terms.push(table),
            }
            if !block.is_empty() {
                match indexes::of_block(&table, block) {
                    Some(index) => block_indexes.push(index),
                    None => missing.of_block.push(table),
                }
            }
        }
        if !missing.is_empty() {
            return Ok(Err(missing));
        }

        let mut places = Vec::new();
        if !block.is_empty() {
            let mut memory = control.reservation();
            for (member, index) in std::mem::take(&mut members).into_iter().zip(block_indexes) {
                let tids = index.rows();
                memory.reserve(&mut places, tids.len())?;
                places.extend(tids.iter().map(|&tid| place_of(members.len(), tid)));
                members.extend((!tids.is_empty()).then_some(member));
            }
        }
        let mut frequencies = Frequencies::default();
        for Member { table, index } in &members {
            let estimate = statistics::of(table, index, control)?;
            frequencies.add(estimate.rows, &estimate.shares);
        }
        Ok(Ok(Self { members, block: (!block.is_empty()).then_some(places), frequencies, layout: layout.clone() }))
    }

    /// Those that are read.
    pub fn columns(&self) -> &[Column] {
        self.layout.columns()
    }
}

/// The narrowest one of `member` that has `columns`. Its other columns sway the candidates, so they must be readable.
fn fitting_index(member: &Relation, named: &Relation, reader: Reader, columns: &[&Column]) -> Option<TermsIndex> {
    let is_readable =
        |name: &String| named.find_column(name).is_some_and(|number| named.may_select(reader.role, number));
    let fits = |index: &TermsIndex| {
        columns.iter().all(|column| index.columns.contains(&column.name)) && index.columns.iter().all(is_readable)
    };
    indexes::of_terms(member).into_iter().filter(fits).min_by_key(|index| index.columns.len())
}

fn place_of(member: usize, tid: Tid) -> Place {
    ((member as Place) << TID_BITS) | (Place::from(tid.page) << ITEM_BITS) | Place::from(tid.item)
}

fn tid_of(place: Place) -> Tid {
    Tid { page: (place >> ITEM_BITS) as u32, item: place as u16 }
}

impl Source for IndexedTable {
    fn frequencies(&self) -> &Frequencies {
        &self.frequencies
    }

    fn block(&self) -> Option<&[Place]> {
        self.block.as_deref()
    }

    fn holders(&self, holding: Holding, terms: &[Term]) -> Vec<Place> {
        let mut places = Vec::new();
        for (number, member) in self.members.iter().enumerate() {
            let tids = match holding {
                Holding::Any => member.index.holders_of_any(terms),
                Holding::All => member.index.holders_of_all(terms),
            };
            places.extend(tids.into_iter().map(|tid| place_of(number, tid)));
        }
        places
    }

    fn some_places(&self) -> Vec<Place> {
        let mut places = Vec::new();
        let sizes = self.members.iter().map(|member| fetch::page_count(&member.table)).enumerate();
        for (number, pages) in sizes.filter(|&(_, pages)| pages > 0).take(SOME_PAGES as usize) {
            places.extend(statistics::tids_of_sample(pages, SOME_PAGES).into_iter().map(|tid| place_of(number, tid)));
        }
        places
    }

    fn fetch(&self, places: &[Place], take: &mut dyn FnMut(Place, Row) -> Result<()>) -> Result<()> {
        for of_member in places.chunk_by(|a, b| a >> TID_BITS == b >> TID_BITS) {
            let number = (of_member[0] >> TID_BITS) as usize;
            let tids: Vec<Tid> = of_member.iter().map(|&place| tid_of(place)).collect();
            fetch::rows_at(&self.members[number].table, self.layout.columns(), &tids, &mut |tid, texts| {
                take(place_of(number, tid), self.layout.row(texts))
            })?;
        }
        Ok(())
    }
}
