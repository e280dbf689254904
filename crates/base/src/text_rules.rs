//! The version of the rules for text, which a model or a collection keeps for life.

use serde::{Deserialize, Serialize};

/// A version of folding, of the numbers rule, and of what else decides which values are alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum TextRules {
    /// The rules of 0.1.0.
    V1,
    /// The rules in [`crate::text`].
    V2,
}

impl TextRules {
    /// The version that SQL calls `number`, if this release has it.
    pub fn from_number(number: i32) -> Option<Self> {
        match number {
            1 => Some(Self::V1),
            2 => Some(Self::V2),
            _ => None,
        }
    }

    /// What SQL calls this version.
    pub fn number(self) -> i32 {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }
}
