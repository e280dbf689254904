//! The text of a drawing, which counts as memory while it grows.

use koios_base::{Control, Reservation, Result};

pub struct Output<'c> {
    bytes: Vec<u8>,
    memory: Reservation<'c>,
    control: &'c Control<'c>,
}

impl<'c> Output<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { bytes: Vec::new(), memory: control.reservation(), control }
    }

    pub fn push(&mut self, text: &str) -> Result<()> {
        self.control.spend(text.len());
        self.memory.extend(&mut self.bytes, text.as_bytes())
    }

    pub fn finish(self) -> String {
        String::from_utf8(self.bytes).expect("only text was pushed")
    }
}
