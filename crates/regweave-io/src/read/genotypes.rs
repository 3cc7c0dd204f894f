//! Genotypes that are written as letters, such as `AG`, or as a VCF writes them, such as `0/1`.
//!
//! Which allele to count is known only once a whole marker has been read. Until then, a cell is held as a number
//! that no table may contain.

use crate::error::{Error, Result, listed, quoted};
use crate::table::Table;

const ALLELES: &[u8] = b"01ABCDGIT";

/// The unit of the numbers that stand for genotypes. Real values are at most 1e100.
const CODE: f64 = 1e101;

/// The number that stands for a cell, or NaN for a failed call. `None` if the cell is no genotype.
pub(super) fn encode(cell: &[u8]) -> Option<f64> {
    let pair = match *cell {
        [a, b'/' | b'|', b] => [a, b],
        [a, b' ' | b':' | b'_', b] | [a, b]
            if !a.is_ascii_digit() && !b.is_ascii_digit() || [a, b] == *b"00" =>
        {
            [a, b]
        }
        _ => return None,
    };
    let is_separated_zero = pair == *b"00" && matches!(cell[1], b'/' | b'|');
    if [b"--", b"00", b"NN", b"..", b"??", b"NC"].contains(&&pair) && !is_separated_zero {
        return Some(f64::NAN);
    }
    let [a, b] = pair.map(|letter| {
        ALLELES
            .iter()
            .position(|&allele| allele == letter.to_ascii_uppercase())
    });
    Some((1 + a? * ALLELES.len() + b?) as f64 * CODE)
}

fn decode(value: f64) -> Option<[usize; 2]> {
    let code = ((value / CODE).round() as usize).checked_sub(1)?;
    Some([code / ALLELES.len(), code % ALLELES.len()])
}

/// Replaces each column of genotypes by the counts of its rarer allele, or of allele 1 in a VCF's spelling.
pub(super) fn count_alleles(table: &mut Table) -> Result<()> {
    let mut columns = 0;
    for j in 0..table.names().len() {
        let (mut counts, name) = ([0_usize; ALLELES.len()], table.names()[j].clone());
        let cells = || {
            table
                .matrix()
                .col(j)
                .iter()
                .copied()
                .filter(|value| !value.is_nan())
        };
        cells()
            .filter_map(decode)
            .flatten()
            .for_each(|allele| counts[allele] += 1);
        let mut seen: Vec<usize> = (0..counts.len())
            .filter(|&allele| counts[allele] > 0)
            .collect();
        if seen.is_empty() {
            continue;
        }
        let letter = |allele: usize| char::from(ALLELES[allele]).to_string();
        let fault = |cause: String| {
            Err(Error::new(&table.path, cause).at(format_args!("column {}", quoted(&name))))
        };
        if cells().any(|value| decode(value).is_none()) {
            return fault("holds both genotypes and numbers".into());
        }
        if seen.len() > 2 {
            let letters: Vec<String> = seen.into_iter().map(letter).collect();
            return fault(format!(
                "has more than two alleles, {}; leave it out with --drop",
                listed(&letters)
            ));
        }
        seen.sort_by_key(|&allele| counts[allele]);
        let seen = if seen.iter().all(|&allele| allele < 2) {
            vec![1, 0]
        } else {
            seen
        };
        let count =
            |pair: [usize; 2]| pair.iter().filter(|&&allele| allele == seen[0]).count() as f64;
        table
            .matrix_mut()
            .col_mut(j)
            .iter_mut()
            .for_each(|value| *value = decode(*value).map_or(f64::NAN, count));
        let alleles = [
            letter(seen[0]),
            seen.get(1).map_or(String::new(), |&other| letter(other)),
        ];
        table
            .frame
            .set_marker(j, regweave::Marker::new(alleles.map(Into::into), None));
        columns += 1;
    }
    if columns > 0 {
        table.frame.add_note(format!(
            "read {columns} columns of genotypes as counts of one allele; model.json says which"
        ));
    }
    Ok(())
}
