//! A parser for tools whose long options have one dash, which clap cannot take. Options and operands
//! may come in any order.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use udif_core::{Error, Result};

/// What follows an option.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    Nothing,
    Value,
    /// One of these words, or nothing.
    OptionalWord(&'static [&'static str]),
}

/// An option's names, without dashes and with the main one first, and what it takes.
pub(super) type Known = (&'static [&'static str], Takes);

#[derive(Default)]
pub(super) struct Options {
    given: Vec<(&'static str, Option<OsString>)>,
    pub(super) operands: Vec<PathBuf>,
}

impl Options {
    /// Parses `arguments`. An unknown option is an error, since ignoring it could change the result.
    pub(super) fn parse(arguments: &[OsString], known: &[Known]) -> Result<Self> {
        Self::parse_matching(arguments, known, str::eq)
    }

    /// Like [`parse`](Self::parse), but in any letter case, as Apple's tools take their options.
    pub(super) fn parse_any_case(arguments: &[OsString], known: &[Known]) -> Result<Self> {
        Self::parse_matching(arguments, known, str::eq_ignore_ascii_case)
    }

    fn parse_matching(
        arguments: &[OsString],
        known: &[Known],
        is_same: fn(&str, &str) -> bool,
    ) -> Result<Self> {
        let mut options = Self::default();
        let mut rest = arguments.iter().peekable();
        while let Some(argument) = rest.next() {
            let text = argument.to_string_lossy();
            if text == "--" {
                options.operands.extend(rest.by_ref().map(PathBuf::from));
            } else if text == "-" || !text.starts_with('-') {
                options.operands.push(argument.into());
            } else {
                let (typed, mut attached) = match text.split_once('=') {
                    Some((typed, value)) if text.starts_with("--") => (typed, Some(value.into())),
                    _ => (&*text, None),
                };
                let bare = typed.trim_start_matches('-');
                let found =
                    known.iter().find(|(names, _)| names.iter().any(|name| is_same(name, bare)));
                let (names, takes) = found.ok_or_else(|| {
                    Error::unsupported(format!("option {typed} is not supported"))
                })?;
                let value = match takes {
                    Takes::Nothing => None,
                    Takes::OptionalWord(words) => rest
                        .next_if(|next| words.iter().any(|word| next.eq_ignore_ascii_case(word)))
                        .cloned(),
                    Takes::Value => {
                        let value = attached.take().or_else(|| rest.next().cloned());
                        Some(value.ok_or_else(|| {
                            Error::invalid_input(format!("{typed} needs a value"))
                        })?)
                    }
                };
                if attached.is_some() {
                    return Err(Error::invalid_input(format!("{typed} takes no value after =")));
                }
                options.given.push((names[0], value));
            }
        }
        Ok(options)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.given.iter().any(|(given, _)| *given == name)
    }

    pub(super) fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a OsStr> {
        self.given
            .iter()
            .filter(move |(given, _)| *given == name)
            .filter_map(|(_, value)| value.as_deref())
    }

    /// The last value of the option `name`, as a path.
    pub(super) fn path<'a>(&'a self, name: &'a str) -> Option<&'a Path> {
        self.values(name).last().map(Path::new)
    }

    pub(super) fn parse_with<T>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        let parse = |value: &OsStr| {
            value.to_str().ok_or_else(|| Error::invalid_input("it is not UTF-8")).and_then(parse)
        };
        self.values(name)
            .last()
            .map(|value| parse(value).map_err(|error| error.at(format!("-{name}"))))
            .transpose()
    }

    pub(super) fn text(&self, name: &str) -> Result<Option<String>> {
        self.parse_with(name, |text| Ok(text.into()))
    }

    pub(super) fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.parse_with(name, number)
    }
}

pub(super) fn number<T: FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| Error::invalid_input(format!("{text} is not a whole number in range")))
}
