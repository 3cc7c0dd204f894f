//! The bands into which a window is divided by the distance from its response.

/// The greatest distance of each band from the response, in base pairs.
pub(super) const REACHES: [u64; BANDS] = [1_000, 3_000, 10_000, 30_000, 100_000, 300_000, u64::MAX];
pub(super) const BANDS: usize = 7;

pub(super) fn band_of(distance: u64) -> u8 {
    REACHES.iter().filter(|&&reach| distance > reach).count() as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_includes_its_reach() {
        let distances = [0, 1_000, 1_001, 300_000, 300_001, u64::MAX];
        assert_eq!(distances.map(band_of), [0, 0, 1, 5, 6, 6]);
    }
}
