//! Testing a config's claims on its records.

mod evidence;

use std::fmt;

use evidence::conditions;

use crate::cell::Plan;
use crate::config::{Claim, Config};
use crate::record::Record;
use crate::summary::{Group, groups};

/// What the records say of a claim.
pub(crate) struct Verdict<'a> {
    pub claim: &'a Claim,
    /// `None` if the records cannot tell.
    pub holds: Option<bool>,
    pub evidence: String,
}

impl Verdict<'_> {
    /// Whether it came out as the config states.
    pub fn is_as_stated(&self) -> bool {
        self.holds == Some(!self.claim.refuted)
    }

    pub fn word(&self) -> &'static str {
        match (self.holds, self.claim.refuted) {
            (None, _) => "CANNOT BE TESTED",
            (Some(true), false) => "holds",
            (Some(false), true) => "not reproduced",
            (Some(false), false) => "VIOLATED",
            (Some(true), true) => "HOLDS, THOUGH MARKED AS REFUTED",
        }
    }
}

impl fmt::Display for Verdict<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} ({})",
            self.claim.text,
            self.word(),
            self.evidence
        )
    }
}

pub(crate) fn verdicts<'a>(plan: &'a Plan, records: &[Record]) -> Vec<Verdict<'a>> {
    let all = groups(plan, records);
    plan.config
        .claims
        .iter()
        .map(|claim| judge(&plan.config, claim, &all))
        .collect()
}

fn judge<'a>(config: &Config, claim: &'a Claim, all: &[Group<'_>]) -> Verdict<'a> {
    let own = conditions(config, claim, &claim.method, all).unwrap_or_default();
    if own.is_empty() {
        return Verdict {
            claim,
            holds: None,
            evidence: "a cell did not finish, or lacks a number that the test needs".into(),
        };
    }

    let measured: Vec<&str> = own
        .iter()
        .map(|condition| condition.evidence.as_str())
        .collect();
    let mut verdict = Verdict {
        claim,
        holds: Some(own.iter().all(|condition| condition.holds)),
        evidence: measured.join("; "),
    };

    if let Some(control) = &claim.control {
        let of_control = conditions(config, claim, control, all).unwrap_or_default();
        if of_control.iter().any(|condition| !condition.holds) {
            verdict.evidence += &format!("; it fails for {control}");
        } else {
            verdict.holds = None;
            verdict.evidence += &format!("; it does not fail for {control}, so it shows nothing");
        }
    }
    verdict
}
