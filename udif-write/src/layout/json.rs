//! JSON values that know their line, for files that people type.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde_json::value::RawValue;
use udif_core::{Error, Result};

use crate::text::line_at;

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    file: &'a str,
    /// A slice of `file`.
    raw: &'a str,
    /// The key that it stands under.
    label: &'static str,
}

pub(super) struct Object<'a> {
    whole: Json<'a>,
    fields: BTreeMap<String, &'a RawValue>,
}

/// The candidate most like `word`, and whether it is so like it that `word` must be a slip.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<(&'a str, bool)> {
    let distance =
        |candidate: &str| strsim::osa_distance(&word.to_lowercase(), &candidate.to_lowercase());
    let best = candidates.into_iter().min_by_key(|candidate| distance(candidate))?;
    Some((best, distance(best) <= best.len().div_ceil(4).min(best.len() - 1)))
}

impl<'a> Json<'a> {
    pub(super) fn parse(file: &'a str) -> Result<Self> {
        let raw: &RawValue = serde_json::from_str(file).map_err(|error| {
            let text = error.to_string();
            let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
            Error::invalid_input(format!("this is not JSON: {cause}")).at(format!(
                "line {}, column {}",
                error.line(),
                error.column()
            ))
        })?;
        Ok(Self { file, raw: raw.get(), label: "the file" })
    }

    pub(super) fn place(&self) -> String {
        format!("line {}", line_at(self.file, self.raw.as_ptr().addr() - self.file.as_ptr().addr()))
    }

    pub(super) fn fault(&self, cause: impl Display) -> Error {
        Error::invalid_input(cause).at(self.place())
    }

    fn must_be(&self, what: &str) -> Error {
        self.fault(format!("{} must be {what}", self.label))
    }

    pub(super) fn string(self) -> Result<String> {
        serde_json::from_str(self.raw).map_err(|_| self.must_be("text in quotes"))
    }

    pub(super) fn flag(self) -> Result<bool> {
        serde_json::from_str(self.raw).map_err(|_| self.must_be("true or false"))
    }

    pub(super) fn integer<T: TryFrom<i64>>(self) -> Result<T> {
        let whole = self.raw.parse::<f64>().ok().filter(|number| number.fract() == 0.0);
        whole
            .and_then(|number| T::try_from(number as i64).ok())
            .ok_or_else(|| self.must_be("a whole number in range"))
    }

    pub(super) fn array(self) -> Result<Vec<Json<'a>>> {
        let items: Vec<&RawValue> =
            serde_json::from_str(self.raw).map_err(|_| self.must_be("a list in [ ]"))?;
        Ok(items.into_iter().map(|item| Self { raw: item.get(), ..self }).collect())
    }

    pub(super) fn tuple<const N: usize>(self) -> Result<[Json<'a>; N]> {
        self.array()?.try_into().map_err(|_| self.must_be(&format!("a list of {N}")))
    }

    /// An object with any keys.
    pub(super) fn map(self) -> Result<Object<'a>> {
        let fields =
            serde_json::from_str(self.raw).map_err(|_| self.must_be("an object in { }"))?;
        Ok(Object { whole: self, fields })
    }

    /// An object with no key that looks like a slip for one of `known`. appdmg lets others pass.
    pub(super) fn object(self, known: &[&'static str]) -> Result<Object<'a>> {
        self.map()?.with_keys(known, false)
    }
}

impl<'a> Object<'a> {
    pub(super) fn with_keys(self, known: &[&'static str], refuses_others: bool) -> Result<Self> {
        for (key, value) in self.entries().filter(|(key, _)| !known.contains(key)) {
            if let Some((nearest, _)) = nearest(key, known.iter().copied())
                .filter(|(_, is_slip)| *is_slip || refuses_others)
            {
                return Err(
                    value.fault(format!("unknown key \"{key}\"; did you mean \"{nearest}\"?"))
                );
            }
        }
        Ok(self)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (&str, Json<'a>)> {
        self.fields.iter().map(|(key, raw)| (key.as_str(), Json { raw: raw.get(), ..self.whole }))
    }

    pub(super) fn get(&self, key: &'static str) -> Option<Json<'a>> {
        let raw = self.fields.get(key)?.get();
        (raw != "null").then_some(Json { file: self.whole.file, raw, label: key })
    }

    pub(super) fn require(&self, key: &'static str) -> Result<Json<'a>> {
        self.get(key).ok_or_else(|| self.whole.fault(format!("\"{key}\" is missing")))
    }
}
