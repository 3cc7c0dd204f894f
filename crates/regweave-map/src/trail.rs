//! The tests on both sides of the best marker so far, kept while a chromosome streams past.

/// Markers are counted here among those that are tested.
#[derive(Clone)]
pub(crate) struct Trail {
    /// How many markers on each side are kept, at the least.
    reach: usize,
    /// The χ² of the latest markers, which a later lead would need.
    recent: Vec<f32>,
    seen: usize,
    /// The χ² of the markers around the lead, and the number of the first of them.
    pub around_lead: Vec<f32>,
    pub first: usize,
    /// How many more markers belong to those.
    wanted: usize,
}

impl Trail {
    pub fn new(reach: usize) -> Self {
        Self {
            reach,
            recent: Vec::new(),
            seen: 0,
            around_lead: Vec::new(),
            first: 0,
            wanted: 0,
        }
    }

    /// Takes the χ² of the next markers, and whether a new lead is among them.
    pub fn add(&mut self, chi_squares: &[f32], has_lead: bool) {
        if has_lead {
            self.around_lead.clone_from(&self.recent);
            self.first = self.seen - self.recent.len();
            self.wanted = chi_squares.len() + self.reach;
        }
        let taken = self.wanted.min(chi_squares.len());
        self.around_lead.extend(&chi_squares[..taken]);
        self.wanted -= taken;

        self.seen += chi_squares.len();
        self.recent.extend(chi_squares);
        self.recent
            .drain(..self.recent.len().saturating_sub(self.reach));
    }

    /// Frees what only further markers would need.
    pub fn close(&mut self) {
        self.recent = Vec::new();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_lead_keeps_its_own_markers_and_both_flanks() {
        let mut trail = Trail::new(3);
        for start in (0..20_u8).step_by(2) {
            trail.add(
                &[start, start + 1].map(f32::from),
                start == 2 || start == 10,
            );
        }
        assert_eq!(trail.first, 7);
        assert!(trail.around_lead.into_iter().eq((7..15_u8).map(f32::from)));
    }
}
