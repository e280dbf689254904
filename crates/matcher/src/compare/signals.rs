//! What speaks for and against the two values of a column.

use crate::network::inputs;

inputs! {
    /// The signals of two values, mostly from 0 to 1. Words and trigrams count by their rarity.
    Signals {
        /// Always 1.
        one: Free,
        /// The two say the same, apart from punctuation, order and synonyms.
        same: For,
        /// The cosine of the two sets of trigrams.
        trigrams: For,
        /// The same, without what stands in brackets.
        head_trigrams: For,
        /// The two are the same outside their brackets.
        same_head: For,
        /// The cosine of the sums of their word vectors.
        meaning: For,
        /// The share of the left words that are found on the right.
        left_covered: For,
        /// The share of the right words that are found on the left.
        right_covered: For,
        /// How much the shared words say together.
        shared_words: For,
        /// How much the rarest of them says.
        rarest_found: For,
        /// How few right records have a value that agrees as well.
        rare_agreement: For,
        /// The same as the logarithm of their share, which grows with the table.
        information: For,
        /// How far the two first words are found.
        first_words: For,
        /// How far the two last words outside brackets are found.
        last_words: For,
        /// If they are a typing error apart, the longer they are the nearer to 1.
        typing_error: For,
        /// The share of their letters that they have in the same order.
        letters: For,
        /// The same for their sounds, if one was transliterated.
        sounds: For,
        /// One holds a model number or the like of the other.
        shared_code: For,
        /// It holds the longest one, which names the thing itself. The longer that is, the nearer to 1.
        same_model: For,
        /// How much their shared numbers say.
        shared_numbers: For,
        /// How near two amounts or points are.
        near_amount: For,
        /// How near two dates are.
        near_date: For,

        /// How much the rarest left word says that is not found.
        left_rarest_missing: Against,
        /// The same on the right.
        right_rarest_missing: Against,
        /// How much the left words outside brackets say together that are not found.
        left_missing: Against,
        /// The same on the right.
        right_missing: Against,
        /// Outside brackets, each has a word that the other lacks.
        own_words: Against,
        /// Those stand in the same place, so one replaces the other.
        word_replaced: Against,
        /// In brackets, each has a word that the other lacks.
        remarks_differ: Against,
        /// Two real words stand for each other: Iran is no typing error for Iraq.
        real_word_replaced: Against,
        /// A real word is only the start of another: Donald is not Donaldson.
        word_extended: Against,
        /// A word with a typing error has a letter in the place of another, as two names do more often than two spellings.
        letter_replaced: Against,
        /// Such a word starts with another letter.
        start_replaced: Against,
        /// One was transliterated, and the two have other consonants.
        consonants_differ: Against,
        /// The share of the words that are found only as an initial, in an acronym or as a stem.
        guessed: Against,
        /// The share of the words that are found in another column.
        moved: Against,
        /// The shared words are in another order.
        reordered: Against,
        /// The left has a number that the right lacks.
        left_number: Against,
        /// The other way round.
        right_number: Against,
        /// Each has a number that the other lacks.
        numbers_differ: Against,
        /// Those stand in the same place.
        number_replaced: Against,
        /// Each has a code, and neither holds the other's longest.
        codes_differ: Against,
        /// Each has a given name that the other lacks, or another word stands in the place of one.
        names_differ: Against,
        /// A letter or an initial stands against another one, or against a name that it does not fit.
        letters_differ: Against,
        /// Each has a direction, a colour, a size or the like, and not the same.
        variants_differ: Against,
        /// Only one has such a word, or a letter on its number.
        variant_added: Against,
        /// They have other types of street.
        types_differ: Against,

        /// Both are numbers in a column of amounts.
        is_amount: Free,
        /// Both are numbers in another column.
        is_integer: Free,
        /// Both are dates.
        is_date: Free,
        /// One is a code or a telephone number.
        is_code: Free,
        /// One is an address of mail or web.
        is_address: Free,
        /// One has a given name.
        has_given_name: Free,
        /// Only one was transliterated.
        is_transliterated: Free,
        /// One over the number of tokens of the shorter.
        brevity: Free,
        /// From 0 to 1, how far the longer is a description rather than a name.
        wordiness: Free,
        /// The model has no word vectors.
        lacks_meanings: Free,
        /// This column's share of all that the two records both have.
        prominence: Free,
        /// How much the values of this column differ from each other.
        variety: Free,
        /// The logarithm of the number of right records in the block. The more there are, the more look alike.
        log_rights: Free,
    }
}
