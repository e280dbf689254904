//! The named signals that speak for or against a key.

/// Which way a signal can count. The fit keeps to that, so that every reason reads true.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leaning {
    /// Its weight is not negative.
    For,
    /// Its weight is not positive.
    Against,
    /// It is the same for all candidates, and no reason.
    Baseline,
}

macro_rules! signals {
    ($($name:ident $leaning:ident $words:literal,)*) => {
        /// Something that is true of a column and a candidate for its parent, to some degree.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Signal {
            $(#[doc = $words] $name,)*
        }

        impl Signal {
            /// Every signal, at the place of its number.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// Which way it can count.
            pub fn leaning(self) -> Leaning {
                match self {
                    $(Self::$name => Leaning::$leaning,)*
                }
            }

            /// What it says, in plain words.
            pub(crate) fn words(self) -> &'static str {
                match self {
                    $(Self::$name => $words,)*
                }
            }
        }
    };
}

signals! {
    OneColumn Baseline "a unique column holds the values",
    Named For "the column is named after that table or its key",
    KeyNameOnly Against "it has the name of the key, but not that of the table",
    OtherKeyName Against "the key has a name of its own, which the column lacks",
    ShortForm Against "it has only a short form of the table's name",
    TablePrefix Against "the table's name has another word in front",
    TableStartsOtherwise Against "the column has only the end of the table's name",
    TableGoesOn Against "the table's name goes on with other words",
    Role Against "the column's name has other words too",
    OtherSubject Against "the column's name seems to be about something else",
    BetterNamedRival Against "the name fits another candidate better",
    SameName For "the two columns have the same name",
    Marker For "the column is named like an identifier",
    UnmarkedNumbers Against "it holds numbers, and is not named like an identifier",
    ExtendsTable For "the column's table is named after that table",
    DeclaredNamesakes For "columns of this name are declared to refer there",
    SureNamesakes For "a column of such a name has values that fit only there",
    DeclaredKey For "the parent is declared unique",
    LaterUnique Against "the parent is not the first unique column of its table",
    NotTablesKey Against "the parent only happens to be unique, and its table declares other keys",
    OwnKey Against "the column is its own table's key",
    OwnIdentifier Against "its name says only that it identifies its own rows",
    Counter Against "it counts the rows of its table",
    UniqueAttribute Against "no value of the column is repeated",
    PartOfOwnKey For "the column is part of its table's key",
    Missing Against "the parent lacks some of the values",
    TellingValues For "such values are not shared by chance",
    Sparse For "the parent has gaps, and would not hold these numbers by chance",
    SameEnd For "the column's numbers reach about as far as the parent's",
    LowEnd Against "the column has only the lowest of the parent's numbers",
    Zero Against "the column has 0 or -1, as flags and states do",
    OnlyZero Against "it has nothing else",
    OneValue Against "the column has only one value",
    OtherType Against "one column is text, and the other is not",
    OwnTable Against "the parent is in the column's own table",
    Tree For "following the column from row to row never leads in a circle",
    SeveralColumns Baseline "the columns together are found in a key",
    PartsSameNames For "the columns have the names of those of the key",
    PartsUnnamed Against "some column is paired by its values alone",
    PartsApart Against "the columns do not stand together",
    TuplesMissing Against "the parent lacks some of the combinations",
    TuplesTelling For "the parent has too few combinations to hold these by chance",
    TuplesDeclared For "the parent's columns are a declared key",
}

/// The signals of one candidate that are not zero.
#[derive(Debug, Clone, Default)]
pub struct Signals(Vec<(Signal, f32)>);

impl Signals {
    /// Each with its strength.
    pub fn iter(&self) -> impl Iterator<Item = (Signal, f64)> + Clone {
        self.0.iter().map(|&(signal, strength)| (signal, f64::from(strength)))
    }

    pub(crate) fn add(&mut self, signal: Signal, strength: impl Into<f64>) {
        let strength = strength.into();
        if strength > 0.0 {
            self.0.push((signal, strength as f32));
        }
    }
}
