//! Asking for the next part of X while the present one is multiplied, so that neither waits for the other.

/// The doubles in a cache line.
const LINE: usize = 8;

/// Runs of values that will soon be read, in the order in which they are to be fetched.
#[derive(Default)]
pub(super) struct Upcoming<'a> {
    current: &'a [f64],
    runs: std::vec::IntoIter<&'a [f64]>,
}

impl<'a> Upcoming<'a> {
    pub fn new(runs: Vec<&'a [f64]>) -> Self {
        Self {
            current: &[],
            runs: runs.into_iter(),
        }
    }

    /// Starts to fetch up to `VALUES` more values.
    #[inline(always)]
    pub fn fetch<const VALUES: usize>(&mut self) {
        if self.current.is_empty() {
            self.current = self.runs.next().unwrap_or_default();
        }
        if let Some((now, later)) = self.current.split_first_chunk::<VALUES>() {
            prefetch(now);
            self.current = later;
        } else {
            prefetch(std::mem::take(&mut self.current));
        }
    }
}

/// Starts to fetch these values into the second-level cache.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn prefetch(values: &[f64]) {
    use std::arch::x86_64::_MM_HINT_T1;

    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in 0..values.len().div_ceil(LINE) {
            let address = values.as_ptr().wrapping_add(line * LINE);
            sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
}

/// Other processors are left to guess for themselves.
#[cfg(not(target_arch = "x86_64"))]
pub(super) fn prefetch(_: &[f64]) {}
