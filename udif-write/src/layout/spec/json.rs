//! JSON values that know where they are, so that an error can say so.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde_json::value::RawValue;
use udif_core::{Error, Result};

use crate::text::line_at;

/// A value, not yet parsed.
#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    /// The whole text, if a person wrote it and so can look up its lines.
    file: Option<&'a str>,
    /// A slice of the whole text.
    raw: &'a str,
    /// The key that the value stands under.
    key: &'static str,
}

pub(super) struct Object<'a> {
    whole: Json<'a>,
    fields: BTreeMap<String, &'a RawValue>,
}

impl<'a> Json<'a> {
    /// Parses a file that a person wrote. Its values are located by line.
    pub(super) fn parse(file: &'a str) -> Result<Self> {
        Ok(Self { file: Some(file), ..Self::parse_generated(file)? })
    }

    /// Parses text that a program wrote. Its values are located by key.
    pub(super) fn parse_generated(text: &'a str) -> Result<Self> {
        let raw: &RawValue = serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            let place = format!("line {}, column {}", error.line(), error.column());
            Error::invalid_input(format!("this is not JSON: {cause}")).at(place)
        })?;
        Ok(Self { file: None, raw: raw.get(), key: "the file" })
    }

    /// A number that sorts the values of one text into the order in which they were written.
    pub(super) fn position(&self) -> usize {
        self.raw.as_ptr().addr()
    }

    pub(super) fn place(&self) -> String {
        let Some(file) = self.file else { return self.key.into() };
        format!("line {}", line_at(file, self.position() - file.as_ptr().addr()))
    }

    /// An error at this value.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        Error::invalid_input(cause).at(self.place())
    }

    fn must_be(&self, what: &str) -> Error {
        let subject = if self.file.is_some() { self.key } else { "it" };
        self.error(format!("{subject} must be {what}"))
    }

    pub(super) fn string(self) -> Result<String> {
        serde_json::from_str(self.raw).map_err(|_| self.must_be("text in quotes"))
    }

    pub(super) fn flag(self) -> Result<bool> {
        serde_json::from_str(self.raw).map_err(|_| self.must_be("true or false"))
    }

    pub(super) fn number(self) -> Result<f64> {
        let number = self.raw.parse::<f64>().ok().filter(|number| number.is_finite());
        number.ok_or_else(|| self.must_be("a number"))
    }

    /// The nearest whole number: positions that a script worked out often have a fraction.
    pub(super) fn integer<T: TryFrom<i64>>(self) -> Result<T> {
        let rounded = self.number().ok().and_then(|number| T::try_from(number.round() as i64).ok());
        rounded.ok_or_else(|| self.must_be("a whole number in range"))
    }

    pub(super) fn array(self) -> Result<Vec<Json<'a>>> {
        let items: Vec<&RawValue> =
            serde_json::from_str(self.raw).map_err(|_| self.must_be("a list in [ ]"))?;
        Ok(items.into_iter().map(|item| Self { raw: item.get(), ..self }).collect())
    }

    pub(super) fn tuple<const N: usize>(self) -> Result<[Json<'a>; N]> {
        self.array()?.try_into().map_err(|_| self.must_be(&format!("a list of {N}")))
    }

    pub(super) fn object(self) -> Result<Object<'a>> {
        let fields =
            serde_json::from_str(self.raw).map_err(|_| self.must_be("an object in { }"))?;
        Ok(Object { whole: self, fields })
    }
}

impl<'a> Object<'a> {
    pub(super) fn entries(&self) -> impl Iterator<Item = (&str, Json<'a>)> {
        self.fields.iter().map(|(key, raw)| (key.as_str(), Json { raw: raw.get(), ..self.whole }))
    }

    pub(super) fn contains(&self, key: &str) -> bool {
        self.fields.contains_key(key)
    }

    /// The value of `key`, unless it is missing or null.
    pub(super) fn get(&self, key: &'static str) -> Option<Json<'a>> {
        let raw = self.fields.get(key)?.get();
        (raw != "null").then_some(Json { file: self.whole.file, raw, key })
    }

    /// The value of `key` as `parse` reads it, unless it is missing or null.
    pub(super) fn read<T>(
        &self,
        key: &'static str,
        parse: impl FnOnce(Json<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(parse).transpose()
    }

    pub(super) fn require(&self, key: &'static str) -> Result<Json<'a>> {
        self.get(key).ok_or_else(|| self.whole.error(format!("\"{key}\" is missing")))
    }
}
