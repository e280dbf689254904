//! What all formats say of a join.

use koios_discovery::{Kind, Side, Suggestion};

/// One column's name, or several in brackets.
pub fn columns_text(columns: &[String]) -> String {
    match columns {
        [column] => column.clone(),
        _ => format!("({})", columns.join(", ")),
    }
}

/// As in "shop.orders.customer_id".
pub fn side_text(side: &Side) -> String {
    format!("{}.{}", side.table, columns_text(&side.columns))
}

/// The coverage in whole percent. Only a join that loses no value gets 100.
pub fn percent(join: &Suggestion) -> Option<u8> {
    let coverage = join.coverage?;
    Some(if coverage >= 1.0 { 100 } else { (coverage * 100.0).round().min(99.0) as u8 })
}

/// As in "declared key" or "semantic 84%".
pub fn caption(join: &Suggestion) -> String {
    let declared = if join.is_declared { "declared " } else { "" };
    let kind = join.kind.name();
    match percent(join) {
        None | Some(100) => format!("{declared}{kind}"),
        Some(percent) => format!("{declared}{kind} {percent}%"),
    }
}

/// It can be read on white and on black. The page has the same hues.
pub fn colour(kind: Kind) -> &'static str {
    match kind {
        Kind::Key | Kind::Polymorphic | Kind::Expression => "#2f6fde",
        Kind::Equal => "#17875f",
        Kind::Semantic => "#b8690b",
        Kind::Bridge => "#9a4fd6",
    }
}
