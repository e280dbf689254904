//! Compares the names of a left column with those of a right one.

use std::ops::Range;

use koios_base::{Control, Result};

use super::marker::{self, Marker};
use super::mention::{self, Mention};
use super::name::{Name, common_prefix, length};
use crate::database::Label;

/// A name this short, such as `id`, `code` or `rowid`, is given to unrelated columns.
const LONGEST_GENERIC_NAME: usize = 5;

/// A prefix that stands for the column's own table has at most so many letters.
const LONGEST_PREFIX: usize = 3;

/// The names of a column and its table, prepared for comparing.
#[derive(Clone)]
pub struct Names {
    pub(super) table: Name,
    pub(super) column: Name,
    /// The column's name without a prefix that stands for its table, as `l_` does in `l_orderkey`.
    pub(super) bare: Name,
    /// The letters of `bare` that come from its table's name.
    stem: Option<Range<usize>>,
    /// The letters of `bare` beside its marker, if that shows without a key to compare with.
    subject: Option<Range<usize>>,
    column_bits: u128,
    table_bits: u128,
}

/// What names say of a left column's referring to a right one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Agreement {
    /// Set if the left column is named after the right table.
    pub mention: Option<Mention>,
    pub is_same_name: bool,
    /// The right column has a name that any table might use.
    pub is_generic: bool,
    /// The left name is the right one with more to it: `from_stop_id`.
    pub holds_key_name: bool,
    /// The left name is that of an identifier.
    pub has_marker: bool,
}

impl Agreement {
    /// The least that [`Agreement::is_telling`].
    pub const TELLING: Self =
        Self { mention: None, is_same_name: true, is_generic: true, holds_key_name: false, has_marker: false };

    /// Whether the left column is named after the right table, if only in part.
    pub fn is_pointed(&self) -> bool {
        self.mention.is_some_and(|mention| !mention.has_other_subject)
    }

    /// Whether it is so beyond doubt.
    pub fn is_plain(&self) -> bool {
        self.mention.is_some_and(Mention::is_plain)
    }

    /// Whether the columns have the same name, and one that is not given to just any.
    pub fn is_same_own_name(&self) -> bool {
        self.is_same_name && !self.is_generic
    }

    /// Whether the names have more in common than a marker.
    pub fn is_telling(&self) -> bool {
        self.is_pointed() || self.is_same_name || self.holds_key_name
    }

    /// How many things the names have in common. It says which columns to look at first, and enters no score.
    pub fn closeness(&self) -> u8 {
        let is_all = self.is_plain()
            && self.mention.is_some_and(|mention| !mention.table_has_prefix && !mention.table_starts_otherwise);
        let has_key_name = self.is_same_own_name() || self.holds_key_name;
        let facts = [
            self.has_marker,
            self.mention.is_some(),
            self.is_telling(),
            self.is_pointed(),
            self.is_plain(),
            is_all,
            self.is_same_name,
            has_key_name,
            self.is_same_own_name(),
        ];
        facts.into_iter().map(u8::from).sum()
    }
}

impl Names {
    pub fn of(label: &Label, control: &Control) -> Result<Self> {
        let table = Name::of(&label.table, control)?;
        let column = Name::of(&label.column, control)?;
        let prefix = column.first_word();
        let has_prefix = column.has_several_words()
            && prefix.len() <= LONGEST_PREFIX
            && Name::abbreviates(prefix, &table.letters)
            && marker::subject(&column, None).is_none_or(|subject| subject.start == 0);
        let bare = if has_prefix { column.without_first_word() } else { column.clone() };
        Ok(Self {
            stem: mention::stem(&table, &bare),
            subject: marker::subject(&bare, None),
            column_bits: column.pair_bits(),
            table_bits: table.pair_bits(),
            table,
            column,
            bare,
        })
    }

    /// The same names in a database whose references have the marker `habit`.
    pub fn under(&self, habit: Option<&Marker>) -> Self {
        Self { subject: marker::subject(&self.bare, habit), ..self.clone() }
    }

    pub fn possible_markers(&self) -> Vec<Marker> {
        Marker::possible_in(&self.bare)
    }

    pub fn has_marker(&self) -> bool {
        self.subject.is_some()
    }

    /// The column's name without its marker.
    pub fn subject(&self) -> &[char] {
        &self.bare.letters[self.subject.clone().unwrap_or(0..self.bare.len())]
    }

    /// The subject, and what it may be without a role: `billing_client_id` has `client`. The longest come first.
    pub fn subjects_without_role(&self) -> Vec<&[char]> {
        let Range { start, end } = self.subject.clone().unwrap_or(0..self.bare.len());
        let cuts = self.bare.word_starts.iter().copied().filter(|&cut| start < cut && cut < end);
        let shorter = cuts.map(|cut| &self.bare.letters[if start > 0 { start..cut } else { cut..end }]);
        let mut subjects: Vec<&[char]> = shorter.chain([self.subject()]).collect();
        subjects.sort_by_key(|subject| std::cmp::Reverse(subject.len()));
        subjects
    }

    /// The word of the subject that stands next to the marker, and says what is identified.
    pub fn head(&self) -> &[char] {
        self.subjects_without_role().pop().unwrap_or_default()
    }

    /// Whether the column's name has the subject of `other` in it, as `object_type` has that of `object_id`.
    pub fn is_about(&self, other: &Names) -> bool {
        let subject = other.subject();
        length(subject) > LONGEST_PREFIX && self.column.letters.windows(subject.len()).any(|part| part == subject)
    }

    pub fn is_generic(&self) -> bool {
        length(&self.column.letters) <= LONGEST_GENERIC_NAME && self.stem.is_none()
    }

    /// Whether the name says no more than that the column identifies the rows of its own table.
    pub fn is_own_identifier(&self) -> bool {
        self.is_generic() || self.agreement(self).is_plain()
    }

    /// Whether the two columns have the same marker, and so are both likely to be identifiers.
    pub fn shares_marker(&self, key: &Names) -> bool {
        self.subject_beside(key).is_some()
    }

    /// The share of this table's name that is the name of the other's table, if it begins so and goes on.
    pub fn extends_table_of(&self, other: &Names) -> f64 {
        let shared = common_prefix(&self.table.letters, &other.table.letters);
        let is_extension = shared >= LONGEST_PREFIX && shared + 1 >= other.table.len() && self.table.len() > shared + 1;
        if is_extension { shared as f64 / self.table.len() as f64 } else { 0.0 }
    }

    /// How many letters this table's name adds to that of the other's, if it holds that name.
    pub fn table_adds_to(&self, other: &Names) -> Option<usize> {
        let (long, short) = (&self.table.letters, &other.table.letters);
        (long.starts_with(short) || long.ends_with(short)).then(|| long.len() - short.len())
    }

    /// What speaks for this column's referring to `right`.
    pub fn agreement(&self, right: &Names) -> Agreement {
        let mut agreement =
            Agreement { has_marker: self.has_marker(), is_generic: right.is_generic(), ..Agreement::default() };
        if self.names_parent_row_in(right) {
            return Agreement { mention: Some(Mention::default()), ..agreement };
        }
        if self.column_bits & (right.column_bits | right.table_bits) == 0 && self.column.letters != right.column.letters
        {
            return agreement;
        }
        let subject = self.subject.clone().or_else(|| self.subject_beside(right));
        agreement.has_marker = subject.is_some();
        agreement.is_same_name = self.is_named_like(right);
        agreement.holds_key_name = !agreement.is_same_name && self.holds_name_of(right);
        if self.column_bits & right.table_bits != 0 {
            let subject = subject.unwrap_or(0..self.bare.len());
            agreement.mention = mention::find(&right.table, &self.table, &self.bare, subject);
        }
        // The right column starts with its table's initials, and this one has that name: `kd_nr`.
        if agreement.mention.is_none() && right.bare.len() < right.column.len() && self.has_whole_name_of(right) {
            agreement.mention = Some(Mention { is_short: true, ..Mention::default() });
            agreement.is_generic = false;
        }
        agreement
    }

    /// `parent_id` is the one name that means a row of the same table wherever it is used.
    fn names_parent_row_in(&self, right: &Names) -> bool {
        self.table.letters == right.table.letters
            && self.column.letters != right.column.letters
            && self.column.words().any(|word| word.iter().copied().eq("parent".chars()))
    }

    fn has_whole_name_of(&self, right: &Names) -> bool {
        [&self.column, &self.bare].iter().any(|own| own.letters == right.column.letters)
    }

    fn is_named_like(&self, right: &Names) -> bool {
        self.has_whole_name_of(right)
            || (self.bare.letters == right.bare.letters && length(&self.bare.letters) >= LONGEST_GENERIC_NAME)
    }

    fn holds_name_of(&self, right: &Names) -> bool {
        let key = &right.bare.letters;
        let starts_so = self.bare.letters.starts_with(key) && self.bare.word_starts.contains(&key.len());
        length(key) > LONGEST_GENERIC_NAME && (self.bare.letters.ends_with(key) || (starts_so && right.has_marker()))
    }

    fn subject_beside(&self, key: &Names) -> Option<Range<usize>> {
        marker::subject_beside(&self.bare, &key.bare, key.stem.as_ref())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(path: &str) -> Names {
        let (table, column) = path.split_once('.').unwrap();
        Names::of(&Label { table: table.into(), column: column.into() }, &Control::unlimited()).unwrap()
    }

    fn agreement(left: &str, right: &str) -> Agreement {
        names(left).agreement(&names(right))
    }

    #[test]
    fn a_column_points_at_its_table_in_any_language() {
        for (left, right) in [
            ("address.city_id", "cities.id"),
            ("Orders.CustomerID", "tblCustomers.ID"),
            ("store.manager_staff_id", "staff.staff_id"),
            ("rate.fromcurrencycode", "currency.currencycode"),
            ("orders.o_custkey", "customer.c_custkey"),
            ("emp.deptno", "departments.deptno"),
            ("staff.dept_id", "departments.id"),
            ("borders.country2", "country.code"),
            ("auftrag.kd_nr", "kunden.kd_nr"),
            ("ausleihe.buch_nr", "Bücher.nr"),
            ("pedidos.id_cliente", "clientes.id"),
            ("заказы.код_клиента", "клиенты.код"),
            ("订单.客户编号", "客户表.编号"),
            ("注文.顧客id", "顧客.id"),
            ("주문.고객번호", "고객.번호"),
            ("t2.t17_id", "t17.id"),
            ("bills.fk_clerk_approver", "erp_clerk.rowid"),
            ("orders.cstmr_id", "customers.id"),
            ("vendors.currcode", "currencies.abbreviation"),
            ("ships.werft_id", "schiffswerft.id"),
        ] {
            assert!(agreement(left, right).is_pointed(), "{left} {right} {:?}", agreement(left, right));
        }
    }

    #[test]
    fn a_likeness_of_letters_is_no_mention() {
        for (left, right) in [
            ("orders.status", "staff.id"),
            ("products.stock", "store.id"),
            ("users.order_count", "orders.id"),
            ("products.product_type_id", "products.id"),
            ("ventas.id_tipo_producto", "productos.id"),
            ("t2.t17_id", "t1.id"),
            ("a.id", "b.id"),
            ("a._", "_.b"),
        ] {
            assert!(!agreement(left, right).is_pointed(), "{left} {right} {:?}", agreement(left, right));
        }
    }

    #[test]
    fn the_table_that_is_named_in_full_comes_first() {
        for (left, first, second) in [
            ("review.productid", "product.productid", "productmodel.productmodelid"),
            ("product.productmodelid", "productmodel.productmodelid", "product.productid"),
            ("payment.invoice_id", "invoice.id", "invoice_line.id"),
            ("city.country", "country.code", "economy.country"),
            ("inventory.film_id", "film.film_id", "film_category.film_id"),
            ("shop_shelf.kind_id", "shop_shelfkind.id", "staff_kind.id"),
        ] {
            assert!(agreement(left, first).closeness() > agreement(left, second).closeness(), "{left}");
        }
    }

    #[test]
    fn a_marker_is_learned_from_the_key() {
        assert!(names("posts.author_id").shares_marker(&names("users.id")));
        assert!(names("brief.absendernr").shares_marker(&names("kunden.kundennr")));
        assert!(names("cartas.id_autor").shares_marker(&names("personas.id_persona")));
        assert!(!names("posts.quantity").shares_marker(&names("city.city")));
    }
}
