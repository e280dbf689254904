//! The sets of a segment that no longer count.

use serde::{Deserialize, Serialize};

/// One bit for each set of an image, the large ones last. It ends with its last bit that is set.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mask(pub Vec<u8>);

impl Mask {
    #[inline]
    pub(crate) fn contains(&self, set: u32) -> bool {
        self.0.get(set as usize / 8).is_some_and(|byte| byte >> (set % 8) & 1 == 1)
    }

    pub(crate) fn insert(&mut self, set: u32) {
        let byte = set as usize / 8;
        if self.0.len() <= byte {
            self.0.resize(byte + 1, 0);
        }
        self.0[byte] |= 1 << (set % 8);
    }
}
