//! Many lists in two flat arrays, owned or borrowed from an archive.

use std::borrow::Cow;

use bytemuck::Pod;

use crate::archive::reader::Archive;
use crate::archive::writer::Writer;
use crate::control::Control;
use crate::error::Result;
use crate::memory::Reservation;

/// A list of lists.
#[derive(Debug, Clone)]
pub struct Lists<'a, T: Pod> {
    /// Where each list starts, and then the total.
    starts: Cow<'a, [u64]>,
    items: Cow<'a, [T]>,
}

impl<T: Pod> Default for Lists<'_, T> {
    fn default() -> Self {
        Self { starts: Cow::Borrowed(&[0]), items: Cow::Borrowed(&[]) }
    }
}

impl<'a, T: Pod> Lists<'a, T> {
    /// Borrows what [`Lists::write`] stored under `name`.
    pub fn open(archive: &Archive<'a>, name: &str) -> Result<Self> {
        let folder = archive.folder(name);
        Ok(Self { starts: folder.slice("starts")?.into(), items: folder.slice("items")?.into() })
    }

    /// Groups (list, item) pairs into `count` lists, keeping their order. `pairs` runs twice.
    pub fn group<I: Iterator<Item = (u32, T)>>(
        count: usize,
        pairs: impl Fn() -> I,
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Self> {
        // Count each list's items. Callers pass nested iterators, which `for_each` runs faster than `for`.
        let mut starts = memory.filled(0u64, count + 2)?;
        control.cancellable(pairs()).for_each(|(list, _)| starts[list as usize + 2] += 1);

        // Add up the counts. Each start is now one slot late, and filling a list moves its slot on
        // to the start of the next.
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }

        // Put each item in its place.
        let mut items = memory.filled(T::zeroed(), starts[count + 1] as usize)?;
        control.cancellable(pairs()).for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Ok(Self { starts: starts.into(), items: items.into() })
    }

    /// Stores the lists under `name`.
    pub fn write(&self, out: &mut Writer, name: &str) -> Result<()> {
        out.folder(name, |out| {
            out.slice("starts", &self.starts)?;
            out.slice("items", &self.items)
        })
    }

    /// The same, and gives back the memory that was counted for them.
    pub fn write_and_release(self, out: &mut Writer, name: &str, memory: &mut Reservation) -> Result<()> {
        self.write(out, name)?;
        memory.release(self.starts.into_owned());
        memory.release(self.items.into_owned());
        Ok(())
    }

    /// Appends a list.
    pub fn push(&mut self, list: &[T], memory: &mut Reservation) -> Result<()> {
        memory.extend(self.items.to_mut(), list)?;
        memory.push(self.starts.to_mut(), self.items.len() as u64)
    }

    /// The list numbered `list`.
    #[inline]
    pub fn get(&self, list: u32) -> &[T] {
        let start = self.starts[list as usize] as usize;
        let end = self.starts[list as usize + 1] as usize;
        &self.items[start..end]
    }

    /// Every list, in order.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len()).map(|list| self.get(list))
    }

    /// The number of lists.
    pub fn len(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    /// Whether there are no lists.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The items of all lists, one list after another.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

impl Lists<'_, u8> {
    /// The list numbered `list`, which was stored from a string.
    #[inline]
    pub fn text(&self, list: u32) -> &str {
        std::str::from_utf8(self.get(list)).expect("stored text is UTF-8")
    }
}
