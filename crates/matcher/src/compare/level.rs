//! Verdicts in so few groups that one table can show how common each is.

use serde::{Deserialize, Serialize};

use super::{Comparison, Verdict};

/// How far two values agree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Level {
    Missing,
    Same,
    /// But for a slip.
    Nearly,
    /// One is a part or a short form of the other.
    Part,
    SameModel,
    Moved,
    /// By their words and trigrams, as are the next three.
    Alike,
    HalfAlike,
    HardlyAlike,
    Unlike,
    /// They are alike but for something that tells things apart.
    Contradicting,
    /// Amounts, dates or points, as is the next.
    Close,
    Near,
}

/// Something for each level.
pub(crate) type ByLevel<T> = [T; Level::Near as usize + 1];

impl Level {
    pub fn of(Comparison { signals, verdict, .. }: &Comparison) -> Self {
        use Verdict::*;
        let likeness = signals.trigrams.max(signals.left_covered.midpoint(signals.right_covered));
        match verdict {
            Missing => Self::Missing,
            Equal | Rewritten => Self::Same,
            TypingError | CommonWords => Self::Nearly,
            SameModel => Self::SameModel,
            Moved => Self::Moved,
            WithinATenThousandth | WithinAPercent | WithinAnHour | DaysEarlier | DaysLater | WithinAHundredMetres => {
                Self::Close
            }
            WithinFourPercent | WeeksEarlier | WeeksLater | WithinAYear | WithinTwoKilometres => Self::Near,
            LeftWords | RightWords if signals.variant_added > 0.5 => Self::Contradicting,
            LeftRemark | RightRemark | LeftNumber | RightNumber | LeftWords | RightWords | ShortForm => {
                if likeness < 0.5 { Self::HardlyAlike } else { Self::Part }
            }
            _ if likeness < 0.25 => Self::Unlike,
            _ if verdict.contradicts() || *verdict == OtherWord => Self::Contradicting,
            _ if likeness < 0.5 => Self::HardlyAlike,
            _ if likeness < 0.75 => Self::HalfAlike,
            _ => Self::Alike,
        }
    }

    /// Those of two values that name different things.
    pub const DIFFERING: [Self; 3] = [Self::HardlyAlike, Self::Unlike, Self::Contradicting];

    /// Those of two measures that are not far apart.
    pub const NEIGHBORING: [Self; 2] = [Self::Close, Self::Near];

    pub fn differs(self) -> bool {
        Self::DIFFERING.contains(&self)
    }

    /// Whether one value holds all that the other says, but for a slip.
    pub fn agrees(self) -> bool {
        matches!(self, Self::Same | Self::Nearly | Self::Part)
    }
}
