//! Numbers with a currency, a percent sign, or an accountant's minus.

/// The units that may stand before or after a number. A longer one comes before any that it contains.
const UNITS: [&str; 24] = [
    "%", "US$", "CA$", "AU$", "HK$", "NZ$", "R$", "C$", "A$", "$", "€", "£", "¥", "₹", "₩", "₽",
    "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "kr", "zł",
];
/// The hyphen, the typographic minus and the en dash.
const MINUS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];

/// A cell taken apart.
pub(super) struct Decorated<'a> {
    /// What is left, which has no sign.
    pub digits: &'a str,
    pub is_negative: bool,
    pub unit: Option<&'static str>,
}

/// Takes the sign and the unit off a cell such as `-$1.50`, `(1.5%)` or `1.5-`. `None` if it has two of either.
pub(super) fn undecorate(cell: &str) -> Option<Decorated<'_>> {
    let mut digits = cell.trim();
    let mut is_negative = false;
    let mut unit = None;
    loop {
        if let Some(rest) = strip_minus(digits) {
            if is_negative {
                return None;
            }
            is_negative = true;
            digits = rest.trim();
        } else if let Some((rest, found)) = strip_unit(digits) {
            if unit.is_some() {
                return None;
            }
            unit = Some(found);
            digits = rest.trim();
        } else {
            break;
        }
    }

    if !is_negative {
        digits = digits.strip_prefix('+').unwrap_or(digits);
    }
    let starts_as_number = digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
    starts_as_number.then_some(Decorated {
        digits,
        is_negative,
        unit,
    })
}

/// The text without an accountant's brackets, or without a minus at either end.
fn strip_minus(text: &str) -> Option<&str> {
    let bracketed = text
        .strip_prefix('(')
        .and_then(|inner| inner.strip_suffix(')'));
    bracketed
        .or(text.strip_prefix(MINUS))
        .or(text.strip_suffix(MINUS))
}

/// The text without a unit at either end, and that unit. A percent sign can only follow.
fn strip_unit(text: &str) -> Option<(&str, &'static str)> {
    UNITS.into_iter().find_map(|unit| {
        let rest = match text.strip_prefix(unit) {
            Some(rest) if unit != "%" => rest,
            _ => text.strip_suffix(unit)?,
        };
        Some((rest, unit))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_and_a_unit_come_off_in_either_order() {
        for cell in ["-$1.5", "$-1.5", "($1.5)", "1.5- $"] {
            let found = undecorate(cell).unwrap();
            assert_eq!(
                (found.digits, found.is_negative, found.unit),
                ("1.5", true, Some("$"))
            );
        }
    }

    #[test]
    fn two_signs_or_two_units_are_no_number() {
        for cell in ["(-1)", "-+1", "$1%", "%1"] {
            assert!(undecorate(cell).is_none(), "{cell}");
        }
    }
}
