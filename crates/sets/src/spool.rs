//! Keeps blocks of bytes: in memory while there is room, and then in a temporary file.

use std::cell::{Cell, OnceCell};

use koios_base::Result;

/// A file that goes when it is dropped.
pub trait TempFile {
    /// Writes all of `bytes`.
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()>;
    /// Fills all of `bytes`.
    fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()>;
}

/// The room that reading has.
#[derive(Clone, Copy)]
pub struct Workspace {
    /// About how many bytes of memory to use.
    pub budget: usize,
    /// Makes a place for the rest.
    pub open_file: fn() -> Box<dyn TempFile>,
}

thread_local! {
    /// What all spools have in memory. Sets outlive their read, so a limit for each spool would bound nothing.
    static HELD_BYTES: Cell<usize> = const { Cell::new(0) };
}

pub(crate) struct Spool {
    workspace: Workspace,
    file: OnceCell<Box<dyn TempFile>>,
    file_len: Cell<u64>,
}

/// What a [`Spool`] was given.
pub(crate) enum Block {
    Held(Held),
    Written { offset: u64, len: usize },
}

/// Bytes that count in [`HELD_BYTES`].
pub(crate) struct Held(Box<[u8]>);

impl Drop for Held {
    fn drop(&mut self) {
        HELD_BYTES.set(HELD_BYTES.get() - self.0.len());
    }
}

impl Block {
    pub fn len(&self) -> usize {
        match self {
            Self::Held(held) => held.0.len(),
            Self::Written { len, .. } => *len,
        }
    }
}

impl Spool {
    pub fn new(workspace: Workspace) -> Self {
        Self { workspace, file: OnceCell::new(), file_len: Cell::new(0) }
    }

    pub fn put(&self, bytes: &[u8]) -> Result<Block> {
        let held_bytes = HELD_BYTES.get() + bytes.len();
        if held_bytes <= self.workspace.budget / 2 {
            let held = Held(bytes.into());
            HELD_BYTES.set(held_bytes);
            return Ok(Block::Held(held));
        }
        let offset = self.file_len.get();
        self.file().write_at(bytes, offset)?;
        self.file_len.set(offset + bytes.len() as u64);
        Ok(Block::Written { offset, len: bytes.len() })
    }

    /// `block` must be from this spool.
    pub fn get(&self, block: &Block) -> Result<Vec<u8>> {
        match *block {
            Block::Held(ref held) => Ok(held.0.to_vec()),
            Block::Written { offset, len } => {
                let mut bytes = vec![0; len];
                self.file().read_at(&mut bytes, offset)?;
                Ok(bytes)
            }
        }
    }

    fn file(&self) -> &dyn TempFile {
        self.file.get_or_init(self.workspace.open_file).as_ref()
    }
}
