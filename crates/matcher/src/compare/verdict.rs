//! How the two values of a column differ, in plain words.

use serde::{Deserialize, Serialize};

/// Defines the verdicts with their words.
macro_rules! verdicts {
    ($($name:ident => $words:literal,)*) => {
        /// The gravest way in which two values differ.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Verdict {
            $(#[doc = $words] $name,)*
        }

        impl Verdict {
            /// Every verdict, at the place of its number.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// What results show.
            pub fn words(self) -> &'static str {
                match self {
                    $(Self::$name => $words,)*
                }
            }
        }
    };
}

verdicts! {
    Missing => "missing",
    Equal => "equal",
    Rewritten => "written differently",
    Bridged => "paired by a bridge",
    CommonWords => "differs in common words",
    TypingError => "typing error",
    ShortForm => "short form",
    Moved => "in another column",
    LeftRemark => "left has a remark",
    RightRemark => "right has a remark",
    LeftNumber => "left has one more number",
    RightNumber => "right has one more number",
    LeftWords => "left has more words",
    RightWords => "right has more words",
    SameModel => "same model number",
    OtherRemark => "another remark",
    OwnWords => "each has words of its own",
    SimilarWord => "a similar word",
    OtherWord => "another word",
    OtherLetter => "another initial or letter",
    OtherName => "another given name",
    OtherVariant => "another variant",
    OtherNumber => "another number",
    OtherModel => "another model number",
    Differs => "differs",
    WithinATenThousandth => "within 0.01%",
    WithinAPercent => "within 1%",
    WithinFourPercent => "within 4%",
    WithinAQuarter => "within 25%",
    WithinAnHour => "within an hour",
    DaysEarlier => "left is up to 3 days earlier",
    DaysLater => "left is up to 3 days later",
    WeeksEarlier => "left is up to 2 weeks earlier",
    WeeksLater => "left is up to 2 weeks later",
    WithinAYear => "within a year",
    WithinAHundredMetres => "within 100 m",
    WithinTwoKilometres => "within 2 km",
}

impl Verdict {
    /// Whether the two values say the same.
    pub fn is_same(self) -> bool {
        matches!(self, Self::Equal | Self::Rewritten)
    }

    /// The verdict of the same two values the other way round.
    pub fn mirrored(self) -> Self {
        const OPPOSITES: [[Verdict; 2]; 5] = [
            [Verdict::LeftRemark, Verdict::RightRemark],
            [Verdict::LeftNumber, Verdict::RightNumber],
            [Verdict::LeftWords, Verdict::RightWords],
            [Verdict::DaysEarlier, Verdict::DaysLater],
            [Verdict::WeeksEarlier, Verdict::WeeksLater],
        ];
        OPPOSITES.iter().find(|pair| pair.contains(&self)).map_or(self, |pair| pair[usize::from(pair[0] == self)])
    }

    /// Whether they share words, but one that tells such things apart is another.
    pub fn contradicts(self) -> bool {
        matches!(self, Self::OtherLetter | Self::OtherName | Self::OtherVariant | Self::OtherNumber | Self::OtherModel)
    }
}
