//! Telling the observer how far the work has come.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::observer::Observer;

pub(crate) struct Progress<'a> {
    pub observer: &'a mut dyn Observer,
    /// The part of all the work that the present stage covers.
    stage: Range<f64>,
    done: f64,
}

impl<'a> Progress<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            stage: 0.0..0.0,
            done: 0.0,
        }
    }

    /// Begins a stage that ends when this share of all the work is done.
    pub fn begin_stage(&mut self, end: f64) -> Result<()> {
        self.stage = self.stage.end..end;
        self.within_stage(0.0)
    }

    /// Says that this share of the present stage is done.
    pub fn within_stage(&mut self, share: f64) -> Result<()> {
        let Range { start, end } = self.stage;
        self.done = self.done.max(start + (end - start) * share.min(1.0));
        self.poll()
    }

    /// Gives the observer a chance to cancel.
    pub fn poll(&mut self) -> Result<()> {
        if self.observer.progress(self.done).is_break() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
