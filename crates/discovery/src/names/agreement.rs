//! Weighs the names of a left column against those of a right one.

use std::ops::Range;

use koios_base::{Control, Result};

use super::mention;
use super::name::{Name, common_suffix, length};
use crate::database::Label;

/// Log-odds for a left column that is named after the right table, for one that has the right column's name, and for
/// one that only has its marker.
const NAMES_TABLE: f64 = 7.0;
const SAME_NAME: f64 = 5.0;
const SAME_MARKER: f64 = 2.0;

/// A name this short, such as `id` or `code`, is given to unrelated columns.
const LONGEST_GENERIC_NAME: usize = 4;
const SAME_GENERIC_NAME: f64 = 3.0;

/// What is left of a mention in a name that is about something else: `order_count`, `product_type_id`.
const OTHER_SUBJECT: f64 = 0.5;

/// What is left of one that has a role beside it: `manager_staff_id`.
const WITH_ROLE: f64 = 0.9;

/// A prefix that stands for the column's own table has at most so many letters.
const LONGEST_PREFIX: usize = 3;

/// The names of a column and its table, prepared for comparing.
pub struct Names {
    table: Name,
    column: Name,
    /// The column's name without a prefix that stands for its table, as `l_` does in `l_orderkey`.
    bare: Name,
    /// The letters of `bare` that come from its table's name.
    stem: Option<Range<usize>>,
    column_bits: u128,
    table_bits: u128,
}

/// What names say of a left column's referring to a right one.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Agreement {
    /// All of it, as log-odds.
    pub odds: f64,
    /// From 0 to 1: how clearly the left column is named after the right table.
    pub names_table: f64,
    pub is_same_name: bool,
}

impl Agreement {
    /// The least that [`Agreement::is_telling`].
    pub const TELLING: Self = Self { odds: SAME_GENERIC_NAME, names_table: 0.0, is_same_name: true };

    /// Whether the left column is plainly named after the right table.
    pub fn is_pointed(&self) -> bool {
        self.names_table > OTHER_SUBJECT
    }

    /// Whether the names have more in common than a marker.
    pub fn is_telling(&self) -> bool {
        self.odds > SAME_MARKER
    }
}

impl Names {
    pub fn of(label: &Label, control: &Control) -> Result<Self> {
        let table = Name::of(&label.table, control)?;
        let column = Name::of(&label.column, control)?;
        let prefix = column.first_word();
        let has_prefix =
            column.has_several_words() && prefix.len() <= LONGEST_PREFIX && table.is_abbreviated_by(prefix);
        let bare = if has_prefix { column.without_first_word() } else { column.clone() };
        Ok(Self {
            stem: mention::stem(&table, &bare),
            column_bits: column.pair_bits(),
            table_bits: table.pair_bits(),
            table,
            column,
            bare,
        })
    }

    /// From 0 to 1: how clearly the column is named after its own table.
    pub fn names_own_table(&self) -> f64 {
        self.agreement(self).names_table
    }

    /// Whether the two columns have the same marker, and so are both likely to be identifiers.
    pub fn shares_marker(&self, key: &Names) -> bool {
        self.without_marker_of(key).len() < self.bare.len()
    }

    /// What speaks for this column's referring to `right`.
    pub fn agreement(&self, right: &Names) -> Agreement {
        if self.column_bits & (right.column_bits | right.table_bits) == 0 && self.column.letters != right.column.letters
        {
            return Agreement::default();
        }
        let is_same_name = self.is_named_like(right);
        let mut names_table = self.names_table_of(right);
        if self.has_name_that_belongs_to(right) {
            names_table = names_table.max(WITH_ROLE);
        }

        let by_column = if is_same_name && length(&right.bare.letters) <= LONGEST_GENERIC_NAME {
            SAME_GENERIC_NAME
        } else if is_same_name || self.ends_in_long_name_of(right) {
            SAME_NAME
        } else if self.shares_marker(right) {
            SAME_MARKER
        } else {
            0.0
        };
        let mut odds = by_column.max(NAMES_TABLE * names_table);
        if is_same_name && names_table > 0.0 {
            odds += 1.0;
        }
        if odds > SAME_MARKER
            && self.table.len() > right.table.len()
            && self.table.letters.starts_with(&right.table.letters)
        {
            odds += 0.5;
        }
        Agreement { odds, names_table, is_same_name }
    }

    fn is_named_like(&self, right: &Names) -> bool {
        [&self.column, &self.bare].iter().any(|own| own.letters == right.column.letters)
            || (self.bare.letters == right.bare.letters && length(&self.bare.letters) > LONGEST_GENERIC_NAME)
    }

    /// The right column is named after its table, if only in short, and this one has that name: `empno`, `kd_nr`.
    fn has_name_that_belongs_to(&self, right: &Names) -> bool {
        let has_its_prefix = right.bare.len() < right.column.len()
            && [&self.column, &self.bare].iter().any(|own| own.letters == right.column.letters);
        let is_its_stem = |stem: &Range<usize>| {
            let rest = right.bare.len() - stem.len();
            let starts_table = right.table.letters.starts_with(&right.bare.letters[stem.clone()]);
            starts_table && !right.table.has_several_words() && rest <= LONGEST_GENERIC_NAME && stem.len() <= 4
        };
        has_its_prefix || (self.is_named_like(right) && right.stem.as_ref().is_some_and(is_its_stem))
    }

    fn ends_in_long_name_of(&self, right: &Names) -> bool {
        length(&right.bare.letters) > LONGEST_GENERIC_NAME + 1 && self.bare.letters.ends_with(&right.bare.letters)
    }

    fn names_table_of(&self, right: &Names) -> f64 {
        if self.column_bits & right.table_bits == 0 {
            return 0.0;
        }
        let rest = self.without_marker_of(right);
        let Some(found) = mention::find(&right.table, &self.bare, rest.clone()) else { return 0.0 };
        let has_before = found.span.start > rest.start;
        let has_after = found.span.end < rest.end;
        // A role stands on the far side from the marker. What comes between the two names another thing.
        let has_marker_first = rest.start > 0;
        let is_about_other = if has_marker_first { has_before } else { has_after };
        let factor = if is_about_other {
            OTHER_SUBJECT
        } else if has_before || has_after {
            WITH_ROLE
        } else {
            1.0
        };
        found.share * factor
    }

    /// The letters of this column's name, without the marker of `key` if it begins or ends with that.
    fn without_marker_of(&self, key: &Names) -> Range<usize> {
        let own = &self.bare;
        let stem = key.stem.clone().unwrap_or(0..0);
        if own.has_several_words() {
            let first = own.first_word();
            let last = own.last_word();
            let is_marker = |word: &[char]| word.len() <= LONGEST_GENERIC_NAME + 2;
            if is_marker(last) && key.bare.letters[stem.end..].ends_with(last) {
                return 0..own.len() - last.len();
            }
            let is_before_stem = key.stem.as_ref().is_none_or(|stem| stem.start >= first.len());
            if is_marker(first) && is_before_stem && key.bare.first_word() == first {
                return first.len()..own.len();
            }
            return 0..own.len();
        }

        // In one word, a short ending is all that can be told from chance.
        let after_stem = &key.bare.letters[stem.end..];
        let ending = if key.bare.has_several_words() { key.bare.last_word() } else { after_stem };
        let shared = common_suffix(&own.letters, after_stem).min(ending.len());
        let is_marker = shared >= 2 && shared < own.len() && shared <= LONGEST_GENERIC_NAME + 2;
        0..own.len() - if is_marker { shared } else { 0 }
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
        ] {
            assert!(agreement(left, first).odds > agreement(left, second).odds, "{left}");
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
