//! How the genotypes of a cross are written, and what they count.
//!
//! R/qtl is told a file's codes by its user. Here they are worked out from those that the file has.

use std::collections::BTreeSet;

use crate::read::cell::is_missing;

/// R/qtl's own codes, in the order of its numbers from 1: AA, AB, BB, not BB and not AA.
const STANDARD: &[u8; 5] = b"AHBDC";
const HETEROZYGOTE: u8 = b'H';
/// Letters for an unknown genotype, unless they can only be a parent's.
const UNKNOWN: &[u8] = b"NU";
/// An intercross has twice as many heterozygotes as homozygotes of either kind. So an individual that is known not
/// to be one homozygote is expected to have this many copies of that allele.
const COPIES_IF_EXCLUDED: f64 = 2.0 / 3.0;

/// A genotype as it is written, in capitals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Code {
    Missing,
    Digit(u8),
    Letter(u8),
    Pair([u8; 2]),
    /// Anything but the homozygote of this allele, as in `not BB`.
    Not(u8),
}

impl Code {
    /// `None` for a cell that is no genotype.
    pub fn of(cell: &[u8]) -> Option<Self> {
        if is_missing(cell) || cell == b"--" {
            return Some(Self::Missing);
        }
        match cell.to_ascii_uppercase()[..] {
            [digit @ b'0'..=b'5'] => Some(Self::Digit(digit - b'0')),
            [letter @ b'A'..=b'Z'] => Some(Self::Letter(letter)),
            [first @ b'A'..=b'Z', second @ b'A'..=b'Z']
            | [first @ b'A'..=b'Z', b'/', second @ b'A'..=b'Z'] => {
                Some(Self::Pair([first, second]))
            }
            [b'N', b'O', b'T', b' ', first @ b'A'..=b'Z', second] if first == second => {
                Some(Self::Not(first))
            }
            _ => None,
        }
    }

    /// The same on the X chromosome, where a male's `BY` counts as `BB` does.
    pub fn on_x(self) -> Self {
        match self {
            Self::Pair([allele, b'Y']) => Self::Pair([allele; 2]),
            other => other,
        }
    }

    /// The letters that could name a parent.
    fn letters(self) -> Vec<u8> {
        match self {
            Self::Missing | Self::Digit(_) | Self::Letter(HETEROZYGOTE) => Vec::new(),
            Self::Letter(letter) | Self::Not(letter) => vec![letter],
            Self::Pair(letters) => letters.into(),
        }
    }
}

/// What some codes mean.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    /// The allele that is counted, and the other if it is known.
    pub counted: u8,
    pub other: Option<u8>,
    /// The digit of the homozygote that has no copies.
    first_digit: u8,
}

impl Coding {
    /// The meaning of these codes. `None` if they are not those of two parents.
    pub fn of(codes: &BTreeSet<Code>) -> Option<Self> {
        let mut letters: BTreeSet<u8> = codes.iter().flat_map(|code| code.letters()).collect();
        if letters.len() > 2 || letters.contains(&b'A') {
            letters.retain(|letter| !UNKNOWN.contains(letter));
        }
        let letters: Vec<u8> = letters.into_iter().collect();

        // Without H, the letters A, B and C are more likely three genotypes than R/qtl's codes.
        let has_pairs = codes.iter().any(|code| matches!(code, Code::Pair(_)));
        let is_standard = codes.contains(&Code::Letter(HETEROZYGOTE)) && !has_pairs;
        let (other, counted) = match letters[..] {
            [] | [b'A' | b'B'] => (Some(b'A'), b'B'),
            [b'A', b'B', b'C' | b'D'] | [b'A', b'B', b'C', b'D'] if is_standard => {
                (Some(b'A'), b'B')
            }
            [only] => (None, only),
            [first, second] => (Some(first), second),
            _ => return None,
        };
        Some(Self {
            counted,
            other,
            first_digit: u8::from(!codes.contains(&Code::Digit(0))),
        })
    }

    /// The copies of the counted allele, or NaN if they are unknown. `None` for a code that has no meaning here.
    pub fn copies(self, code: Code) -> Option<f64> {
        match code {
            Code::Missing => Some(f64::NAN),
            Code::Digit(3..) if self.first_digit == 0 => None,
            Code::Digit(digit) => self.copies(Code::Letter(
                STANDARD[usize::from(digit - self.first_digit)],
            )),
            Code::Letter(HETEROZYGOTE) => Some(1.0),
            Code::Letter(letter) => match self.copies_in(letter) {
                Some(copies) => Some(2.0 * copies),
                None if letter == b'D' => self.copies(Code::Not(b'B')),
                None if letter == b'C' => self.copies(Code::Not(b'A')),
                None => None,
            },
            Code::Pair([first, second]) => Some(self.copies_in(first)? + self.copies_in(second)?),
            Code::Not(letter) if letter == self.counted => Some(COPIES_IF_EXCLUDED),
            Code::Not(letter) => self.copies_in(letter).map(|_| 2.0 - COPIES_IF_EXCLUDED),
        }
    }

    fn copies_in(self, allele: u8) -> Option<f64> {
        if allele == self.counted {
            Some(1.0)
        } else if Some(allele) == self.other {
            Some(0.0)
        } else {
            UNKNOWN.contains(&allele).then_some(f64::NAN)
        }
    }
}
