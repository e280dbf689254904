//! The sources of the labelled data. A figure is *held out* if nothing of its task's family went into the fit.

/// Tasks and tables that share their source, or their kind of rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// Auto-FuzzyJoin.
    Joins,
    DedupeExamples,
    Splink,
    /// Leipzig's tables, and those of pyJedAI.
    Leipzig,
    /// SecondString, the restaurants, and Lahman's players.
    SecondString,
    /// The translations of Unicode.
    Cldr,
    /// GeoNames, the repositories of `datasets`, and the German jobs.
    Registers,
    /// Made from the lake's tables of Wikipedia and FiveThirtyEight. No figure is measured on it.
    Generated,
}

impl Family {
    /// Those that figures are measured on.
    pub const MEASURED: [Self; 7] = [
        Self::Joins,
        Self::DedupeExamples,
        Self::Splink,
        Self::Leipzig,
        Self::SecondString,
        Self::Cldr,
        Self::Registers,
    ];

    /// That of a task of `joins`, `links` or `records`, or of a table of `duplicates`.
    pub fn of(name: &str) -> Self {
        match name {
            "addresses" | "childcare" | "chicago" | "patent_owners" | "patents" => Self::DedupeExamples,
            "people_splink" | "people_sparse" | "payments" | "fake_1000" | "historical_50k" => Self::Splink,
            "amazon_google" | "abt_buy" | "dblp_acm" | "cora" | "musicbrainz" | "affiliations" => Self::Leipzig,
            "parks" | "company" | "companies" | "bird" | "census" | "fodors_zagats" | "restaurant" | "nicknames"
            | "players_dob" => Self::SecondString,
            "sp500" | "jobs_german" | "nodup_cities" => Self::Registers,
            "country_de" | "country_ru" | "currency_fr" => Self::Cldr,
            _ if name.starts_with("country_") || name.starts_with("cities_") => Self::Registers,
            _ if name == "nodup_tv" || name.starts_with(char::is_uppercase) => Self::Joins,
            _ => panic!("the family of {name} is unknown"),
        }
    }
}
