//! The calls and alleles of one marker.

use crate::read::cell::is_missing;

/// The letters of alleles: the bases, the B of arrays and crosses, and both spellings of insertions and deletions.
const LETTERS: &[u8] = b"ACGTBID+-";
/// The letters of an allele that was not called.
const UNKNOWN: &[u8] = b"NX?.0";
/// IUPAC's letters for two different bases.
const PAIRS: [(u8, [u8; 2]); 6] = [
    (b'R', *b"AG"),
    (b'Y', *b"CT"),
    (b'S', *b"CG"),
    (b'W', *b"AT"),
    (b'K', *b"GT"),
    (b'M', *b"AC"),
];

/// A sample's two alleles. `None` if it is missing.
pub(super) type Call = Option<[u8; 2]>;

/// The different alleles of one letter in a cell such as `A/G`.
pub(super) fn listed_alleles(cell: &[u8]) -> Vec<u8> {
    let mut alleles = Vec::new();
    if is_missing(cell) {
        return alleles;
    }

    for allele in cell.split(|byte| b"/|,:;>".contains(byte)) {
        if let [letter] = allele.to_ascii_uppercase()[..]
            && LETTERS.contains(&letter)
            && !alleles.contains(&letter)
        {
            alleles.push(letter);
        }
    }
    // Dashes alone say that nothing is known.
    if alleles == b"-" {
        alleles.clear();
    }
    alleles
}

/// The call that a cell spells, at a marker with these `listed` alleles. `None` if it is no call.
pub(super) fn parse_call(cell: &[u8], listed: &[u8]) -> Option<Call> {
    let letters = match *cell {
        [first, second] | [first, b'/' | b'|' | b':' | b' ', second] => {
            [first, second].map(|letter| letter.to_ascii_uppercase())
        }
        [letter] => match (letter.to_ascii_uppercase(), listed) {
            // TASSEL writes a heterozygous insertion as 0.
            (b'0', _) if listed.contains(&b'+') || listed.contains(&b'-') => *b"+-",
            (b'H', &[first, second]) => [first, second],
            // These stand for any of three bases.
            (b'B' | b'V', _) if !listed.contains(&b'B') => return Some(None),
            (letter, _) => {
                let pair = PAIRS.iter().find(|(code, _)| *code == letter);
                pair.map_or([letter; 2], |(_, bases)| *bases)
            }
        },
        _ => return None,
    };

    if letters.iter().all(|letter| LETTERS.contains(letter)) {
        return Some(Some(letters));
    }
    let is_known = |letter: &u8| LETTERS.contains(letter) || UNKNOWN.contains(letter);
    letters.iter().all(is_known).then_some(None)
}

/// A marker's alleles, starting with the one that is not counted, and whether they are those that are `listed`.
/// If they are not, the commonest comes first.
pub(super) fn alleles_of(calls: &[Call], listed: &[u8]) -> (Vec<u8>, bool) {
    let mut copies = [0_usize; 1 << u8::BITS];
    for &letter in calls.iter().flatten().flatten() {
        copies[usize::from(letter)] += 1;
    }
    let copies_of = |letter: u8| copies[usize::from(letter)];
    let mut seen: Vec<u8> = LETTERS.into();
    seen.retain(|&letter| copies_of(letter) > 0);

    if !seen.iter().all(|letter| listed.contains(letter)) {
        seen.sort_by_key(|&letter| std::cmp::Reverse(copies_of(letter)));
        return (seen, false);
    }

    // Alleles that no sample has are kept only to make up two.
    let mut alleles = listed.to_vec();
    while alleles.len() > 2
        && let Some(unseen) = alleles.iter().rposition(|letter| !seen.contains(letter))
    {
        alleles.remove(unseen);
    }
    (alleles, true)
}
