//! The flags that describe a study, as the parser has them. A new flag of `regweave map` thus reaches the jobs and the
//! fingerprint without being listed anywhere.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};
use regweave_map::{Region, Width};

use crate::map::arguments::Arguments;
use crate::map::division::Division;

/// The flags that say where and how fast a study is mapped, and never change its result.
const WITHOUT_EFFECT: [&str; 2] = ["out", "threads"];

/// Every flag but those that divide the work.
pub struct StudyFlags<'a>(Vec<Flag<'a>>);

impl<'a> StudyFlags<'a> {
    pub fn new(matches: &'a ArgMatches) -> Self {
        let dividing = definitions::<Division>();
        let flags = definitions::<Arguments>()
            .into_iter()
            .filter(|flag| !dividing.iter().any(|other| other.get_id() == flag.get_id()))
            .map(|definition| Flag {
                definition,
                matches,
            });
        Self(flags.collect())
    }

    /// The words of a command line that gives the same flags.
    pub fn words(&self) -> Vec<OsString> {
        self.0.iter().flat_map(Flag::words).collect()
    }

    /// Those that can change the result, whether they were given or not.
    pub fn with_effect(&self) -> impl Iterator<Item = &Flag<'a>> {
        let flags = self.0.iter();
        flags.filter(|flag| !WITHOUT_EFFECT.contains(&flag.id()))
    }
}

fn definitions<Flags: Args>() -> Vec<Arg> {
    let command = Flags::augment_args(Command::new("map"));
    command.get_arguments().cloned().collect()
}

pub struct Flag<'a> {
    definition: Arg,
    matches: &'a ArgMatches,
}

impl Flag<'_> {
    fn id(&self) -> &str {
        self.definition.get_id().as_str()
    }

    pub fn name(&self) -> String {
        format!("--{}", self.definition.get_long().unwrap_or(self.id()))
    }

    /// The file that it names, if it names one.
    pub fn path(&self) -> Option<&Path> {
        self.parsed::<PathBuf>().map(PathBuf::as_path)
    }

    /// Its value for a message. Two spellings of one number, width or region give the same text.
    pub fn describe(&self) -> String {
        if self.is_switch() && self.is_given() {
            return "given".into();
        }
        if self.is_switch() || self.values().next().is_none() {
            return "not given".into();
        }

        self.canonical::<f64>()
            .or_else(|| self.canonical::<u64>())
            .or_else(|| self.canonical::<Width>())
            .or_else(|| self.canonical::<Region>())
            .unwrap_or_else(|| {
                let values: Vec<String> = self.values().map(|value| format!("{value:?}")).collect();
                values.join(", ")
            })
    }

    fn words(&self) -> Vec<OsString> {
        if !self.is_given() {
            return Vec::new();
        }
        if self.is_switch() {
            return vec![self.name().into()];
        }

        let start = OsString::from(self.name() + "=");
        self.values()
            .map(|value| OsString::from_iter([&*start, value]))
            .collect()
    }

    fn is_switch(&self) -> bool {
        !self.definition.get_action().takes_values()
    }

    fn is_given(&self) -> bool {
        self.matches.value_source(self.id()) == Some(ValueSource::CommandLine)
    }

    fn values(&self) -> impl Iterator<Item = &OsStr> {
        self.matches.get_raw(self.id()).into_iter().flatten()
    }

    /// Its value, if it has just one and that is of this type.
    fn parsed<T: Clone + Send + Sync + 'static>(&self) -> Option<&T> {
        let value = self.matches.try_get_one(self.id()).ok().flatten();
        value.filter(|_| self.values().count() == 1)
    }

    fn canonical<T: ToString + Clone + Send + Sync + 'static>(&self) -> Option<String> {
        self.parsed::<T>().map(T::to_string)
    }
}
