//! What the samples have at one site, and the values that this gives each ALT allele.

use super::plain::PlainCalls;
use crate::error::quoted;
use crate::genotypes::bytes::Parsed;
use crate::genotypes::values::CALLS_PER_BYTE;

/// An allele is 0 for REF, and counts the ALT alleles from 1.
type Allele = u16;
const MISSING: Allele = Allele::MAX;
/// Programs round dosages, so one may be this far out of its range.
const DOSAGE_TOLERANCE: f32 = 0.01;

pub(super) const NO_GENOTYPES: &str = "the record has neither calls (GT) nor dosages (DS)";

/// The `GT` field of one sample.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// A haploid call has its allele twice, so that it counts 0 or 2 as it does in PLINK.
    alleles: [Allele; 2],
    is_haploid: bool,
}

impl Call {
    pub const MISSING: Self = Self::diploid([MISSING; 2]);

    pub const fn diploid(alleles: [Allele; 2]) -> Self {
        Self {
            alleles,
            is_haploid: false,
        }
    }

    /// The call with these alleles, of which a missing one is `None`, at a site with so many `alternatives`.
    pub fn of(alleles: &[Option<usize>], alternatives: usize) -> Parsed<Self> {
        let checked = |allele: Option<usize>| match allele {
            None => Ok(MISSING),
            Some(index) if index <= alternatives && index < MISSING.into() => Ok(index as Allele),
            Some(index) => Err(format!(
                "the call has allele {index}, and ALT lists only {alternatives}"
            )),
        };

        match *alleles {
            [only] => Ok(Self {
                alleles: [checked(only)?; 2],
                is_haploid: true,
            }),
            [first, second] => Ok(Self::diploid([checked(first)?, checked(second)?])),
            _ if alleles.iter().all(Option::is_none) => Ok(Self::MISSING),
            _ => Err(format!(
                "the call has {} alleles, and only haploid and diploid calls are read",
                alleles.len()
            )),
        }
    }

    fn is_partly_missing(self) -> bool {
        (self.alleles[0] == MISSING) != (self.alleles[1] == MISSING)
    }

    /// The copies of an allele, unless any part of the call is missing.
    fn copies(self, allele: usize) -> Option<u8> {
        let [first, second] = self.alleles;
        let copies =
            u8::from(usize::from(first) == allele) + u8::from(usize::from(second) == allele);
        (first != MISSING && second != MISSING).then_some(copies)
    }

    /// The two bits that a `.bed` file has for the copies of an allele.
    fn code(self, allele: usize) -> u8 {
        match self.copies(allele) {
            Some(0) => 0b11,
            Some(1) => 0b10,
            Some(_) => 0b00,
            None => 0b01,
        }
    }

    /// A number of the sample's `DS` field, on the scale from 0 to 2.
    #[inline]
    pub fn scaled(self, dosage: f32) -> Parsed<f32> {
        let (ploidy, kind) = if self.is_haploid {
            (1.0, "haploid")
        } else {
            (2.0, "diploid")
        };
        if !(-DOSAGE_TOLERANCE..=ploidy + DOSAGE_TOLERANCE).contains(&dosage) {
            return Err(format!(
                "the dosage {dosage} is not between 0 and {ploidy}, as that of a {kind} call must be"
            ));
        }
        // Adding zero removes the sign of a negative zero.
        Ok(dosage.clamp(0.0, ploidy) * (2.0 / ploidy) + 0.0)
    }
}

/// Requires a record to have the samples that the header names.
pub(super) fn require_samples(count: usize, named: usize) -> Parsed<()> {
    if count == named {
        return Ok(());
    }
    Err(format!(
        "the record has {count} samples, and the header names {named}"
    ))
}

/// A cause that lies with one sample.
pub(super) fn of_sample(id: &str, cause: String) -> String {
    format!("for sample {}, {cause}", quoted(id))
}

/// Requires a `DS` field to have a number for each marker of its site.
pub(super) fn require_dosages(count: usize, markers: usize) -> Parsed<()> {
    if count == markers {
        return Ok(());
    }
    Err(format!(
        "DS needs a number for each ALT allele, which makes {markers}, and it has {count}"
    ))
}

/// The samples of one site.
#[derive(Default)]
pub(super) struct Samples {
    /// If it is not empty, the other fields are.
    pub plain: PlainCalls,
    pub calls: Vec<Call>,
    /// The first sample's dosage at each marker of the site, then the second's, and so on. One that is not given
    /// is NaN. It is empty if the site has no `DS` field.
    pub dosages: Vec<f32>,
}

impl Samples {
    pub fn clear(&mut self) {
        self.plain.clear();
        self.calls.clear();
        self.dosages.clear();
    }

    pub fn has_dosages(&self) -> bool {
        !self.dosages.is_empty()
    }

    pub fn haploid_calls(&self) -> usize {
        let made = self.calls.iter().filter(|call| call.alleles[0] != MISSING);
        made.filter(|call| call.is_haploid).count()
    }

    pub fn partly_missing_calls(&self) -> usize {
        let calls = self.calls.iter();
        calls.filter(|call| call.is_partly_missing()).count()
    }

    /// Makes `record` hold the values of an ALT allele, as `Values::of_record` reads them. A sample without a dosage
    /// keeps its call.
    pub fn encode(&self, allele: usize, record: &mut Vec<u8>) {
        if !self.plain.is_empty() {
            return self.plain.encode(allele, record);
        }

        record.clear();
        if !self.has_dosages() {
            record.extend(self.calls.chunks(CALLS_PER_BYTE).map(|calls| {
                let from_last = calls.iter().rev();
                from_last.fold(0, |byte, call| byte << 2 | call.code(allele))
            }));
            return;
        }

        let markers = self.dosages.len() / self.calls.len();
        for (call, dosages) in self.calls.iter().zip(self.dosages.chunks(markers)) {
            let value = match dosages[allele - 1] {
                dosage if dosage.is_nan() => call.copies(allele).map_or(f32::NAN, f32::from),
                dosage => dosage,
            };
            record.extend(value.to_le_bytes());
        }
    }
}
