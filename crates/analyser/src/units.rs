//! Units of measure, so that 1kg and 1000g are one quantity.

/// Each unit's names, its base unit, and how many of those it is.
const UNITS: [(&[&str], &str, f64); 19] = [
    (&["mcg", "ug", "μg", "microgram", "micrograms"], "g", 1e-6),
    (&["mg", "milligram", "milligrams"], "g", 1e-3),
    (&["g", "gr", "gm", "gram", "grams", "gramme", "grammes"], "g", 1.0),
    (&["kg", "kgs", "kilo", "kilos", "kilogram", "kilograms"], "g", 1e3),
    (&["oz", "ounce", "ounces"], "oz", 1.0),
    (&["lb", "lbs", "pound", "pounds"], "oz", 16.0),
    (&["ml", "millilitre", "millilitres", "milliliter", "milliliters"], "ml", 1.0),
    (&["cl"], "ml", 10.0),
    (&["dl"], "ml", 100.0),
    (&["l", "lt", "ltr", "litre", "litres", "liter", "liters"], "ml", 1e3),
    (&["mm", "millimetre", "millimetres", "millimeter", "millimeters"], "m", 1e-3),
    (&["cm", "centimetre", "centimetres", "centimeter", "centimeters"], "m", 1e-2),
    (&["m", "metre", "metres", "meter", "meters"], "m", 1.0),
    (&["km", "kilometre", "kilometres", "kilometer", "kilometers"], "m", 1e3),
    (&["mb", "megabyte", "megabytes"], "gb", 1e-3),
    (&["gb", "gigabyte", "gigabytes"], "gb", 1.0),
    (&["tb", "terabyte", "terabytes"], "gb", 1e3),
    (&["mhz"], "mhz", 1.0),
    (&["ghz"], "mhz", 1e3),
];

/// `amount` of `unit` as an amount of its base unit, and that unit.
pub(crate) fn in_base_unit(amount: &str, unit: &str) -> Option<(String, &'static str)> {
    let &(_, base, factor) = UNITS.iter().find(|(names, ..)| names.contains(&unit))?;
    let product = amount.parse::<f64>().ok()? * factor;
    // Rounding hides the error of the product.
    let rounded: f64 = format!("{product:.11e}").parse().ok()?;
    Some((rounded.to_string(), base))
}

/// Whether quantities are written in this unit.
pub(crate) fn is_base_unit(word: &str) -> bool {
    UNITS.iter().any(|&(_, base, _)| base == word)
}
