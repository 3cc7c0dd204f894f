//! Numbers with a currency, a percent sign, or an accountant's minus.

/// The units that may stand before or after a number. A longer one comes before any that it contains.
const UNITS: [&str; 24] = [
    "%", "US$", "CA$", "AU$", "HK$", "NZ$", "R$", "C$", "A$", "$", "€", "£", "¥", "₹", "₩", "₽",
    "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "kr", "zł",
];

/// A cell taken apart.
pub(super) struct Decorated<'a> {
    /// What is left, which has no sign.
    pub digits: &'a str,
    pub is_negative: bool,
    pub unit: Option<&'static str>,
}

/// Takes the sign and the unit off a cell such as `-$1.50`, `(1.5%)` or `1.5-`. `None` if it has two of either.
pub(super) fn undecorate(cell: &str) -> Option<Decorated<'_>> {
    const MINUS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];
    let mut found = Decorated {
        digits: cell.trim(),
        is_negative: false,
        unit: None,
    };
    loop {
        let rest = found.digits;
        let bracketed = rest
            .strip_prefix('(')
            .and_then(|inner| inner.strip_suffix(')'));
        let without_unit = |unit: &'static str| {
            let before = rest.strip_prefix(unit).filter(|_| unit != "%");
            Some((before.or(rest.strip_suffix(unit))?, unit))
        };
        if let Some(unsigned) = bracketed
            .or(rest.strip_prefix(MINUS))
            .or(rest.strip_suffix(MINUS))
        {
            (!found.is_negative).then_some(())?;
            (found.digits, found.is_negative) = (unsigned.trim(), true);
        } else if let Some((bare, unit)) = UNITS.into_iter().find_map(without_unit) {
            found.unit.is_none().then_some(())?;
            (found.digits, found.unit) = (bare.trim(), Some(unit));
        } else {
            found.digits = rest
                .strip_prefix('+')
                .filter(|_| !found.is_negative)
                .unwrap_or(rest);
            return found
                .digits
                .starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',')
                .then_some(found);
        }
    }
}
