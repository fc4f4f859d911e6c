//! Resources as the XML property list of a UDIF file.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use plist::{Dictionary, Value};

use super::TABLE_RESOURCE;
use crate::formats::property_list;
use crate::support::Context;
use crate::{Error, Limits, Resource, Result};

/// The root dictionary's one key.
pub const ROOT_KEY: &str = "resource-fork";
/// What every such list starts with.
pub const PROLOGUE: &str = concat!(
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n",
    "<!DOCTYPE plist PUBLIC \"-//Apple//DTD PLIST 1.0//EN\" ",
    "\"http://www.apple.com/DTDs/PropertyList-1.0.dtd\">\n",
    "<plist version=\"1.0\">\n"
);
const END_TAG: &[u8] = b"</plist>";
/// Apple writes 44 characters of base64 a line.
const BYTES_PER_LINE: usize = 33;

/// Parses an image's list, or a bare dictionary of types as `hdiutil udifrez` takes.
pub fn parse(xml: &[u8], limits: &Limits) -> Result<Vec<Resource>> {
    // Some writers count stray bytes into the length.
    let end_tag = memchr::memmem::find(xml, END_TAG).filter(|_| !property_list::is_binary(xml));
    let end = end_tag.map_or(xml.len(), |at| at + END_TAG.len());
    let mut root = property_list::parse(&xml[..end], limits)?;
    let types = match root.remove(ROOT_KEY) {
        Some(Value::Dictionary(types)) => types,
        _ => root,
    };
    let mut resources = Vec::new();
    for (kind, list) in types {
        let list = list
            .into_array()
            .ok_or_else(|| Error::damaged(format!("the `{kind}` resources are not an array")))?;
        for (index, item) in list.into_iter().enumerate() {
            let fields = item.into_dictionary().unwrap_or_default();
            resources.push(resource(&kind, fields).at(|| format!("`{kind}` resource {index}"))?);
        }
    }
    Ok(resources)
}

fn resource(kind: &str, mut fields: Dictionary) -> Result<Resource> {
    let data = fields.remove("Data").and_then(Value::into_data);
    let data = data.ok_or_else(|| Error::damaged("it has no Data"))?;
    let text = |key| fields.get(key).and_then(Value::as_string);
    let number = |key| {
        let parse = |text: &str| match text.trim().strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16).ok(),
            None => text.trim().parse().ok(),
        };
        text(key).and_then(parse).or_else(|| fields.get(key)?.as_signed_integer())
    };
    let id = number("ID").and_then(|id| i32::try_from(id).ok());
    Ok(Resource {
        kind: kind.into(),
        id: id.ok_or_else(|| Error::damaged("its ID is missing or not a number"))?,
        attributes: number("Attributes").and_then(|bits| bits.try_into().ok()).unwrap_or(0),
        name: text("Name").or_else(|| text("CFName")).unwrap_or_default().into(),
        data,
    })
}

/// The list that an image stores.
///
/// This is written by hand because the `plist` crate wraps base64 at another width than Apple
/// does, and some readers take the text apart without an XML parser.
pub fn to_xml(resources: &[Resource]) -> String {
    let mut out = Lines(PROLOGUE.into());
    out.push(0, "<dict>");
    out.element(1, "key", ROOT_KEY);
    out.types(1, resources);
    out.push(0, "</dict>\n</plist>");
    out.0
}

/// The dictionary of types alone.
pub(crate) fn to_bare_xml(resources: &[Resource]) -> String {
    let mut out = Lines(PROLOGUE.into());
    out.types(0, resources);
    out.push(0, "</plist>");
    out.0
}

struct Lines(String);

impl Lines {
    fn push(&mut self, depth: usize, line: &str) {
        self.0.extend(std::iter::repeat_n('\t', depth));
        self.0.push_str(line);
        self.0.push('\n');
    }

    fn element(&mut self, depth: usize, tag: &str, text: &str) {
        self.push(depth, &format!("<{tag}>{}</{tag}>", escape(text)));
    }

    fn string(&mut self, depth: usize, key: &str, value: &str) {
        self.element(depth, "key", key);
        self.element(depth, "string", value);
    }

    fn types(&mut self, depth: usize, resources: &[Resource]) {
        let mut by_type = BTreeMap::<&str, Vec<&Resource>>::new();
        for resource in resources {
            by_type.entry(&resource.kind).or_default().push(resource);
        }
        self.push(depth, "<dict>");
        for (kind, list) in by_type {
            self.element(depth + 1, "key", kind);
            self.push(depth + 1, "<array>");
            list.into_iter().for_each(|resource| self.resource(depth + 2, resource));
            self.push(depth + 1, "</array>");
        }
        self.push(depth, "</dict>");
    }

    fn resource(&mut self, depth: usize, resource: &Resource) {
        let inner = depth + 1;
        self.push(depth, "<dict>");
        self.string(inner, "Attributes", &format!("0x{:04X}", resource.attributes));
        if resource.kind == TABLE_RESOURCE {
            self.string(inner, "CFName", &resource.name);
        }
        self.element(inner, "key", "Data");
        self.push(inner, "<data>");
        for line in resource.data.chunks(BYTES_PER_LINE) {
            self.push(inner, &BASE64.encode(line));
        }
        self.push(inner, "</data>");
        self.string(inner, "ID", &resource.id.to_string());
        self.string(inner, "Name", &resource.name);
        self.push(depth, "</dict>");
    }
}

/// Makes any text safe as the content of an XML element. What XML cannot hold becomes U+FFFD.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\r' => escaped.push_str("&#13;"),
            '\t' | '\n' => escaped.push(character),
            '\0'..='\x1F' | '\u{FFFE}' | '\u{FFFF}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let mut resource = Resource::new("a<&>", -1, vec![1; 100]);
        resource.name = " </plist> & \"é\"\r\n".into();
        let xml = to_xml(std::slice::from_ref(&resource)) + "junk <";
        assert_eq!(parse(xml.as_bytes(), &Limits::default()).unwrap(), [resource]);
    }

    #[test]
    fn a_binary_list_may_hold_the_end_tag() {
        let resources = [Resource::new("TEXT", 1, END_TAG.into())];
        let mut binary = Vec::new();
        let list = Value::from_reader_xml(to_xml(&resources).as_bytes()).unwrap();
        list.to_writer_binary(&mut binary).unwrap();
        assert_eq!(parse(&binary, &Limits::default()).unwrap(), resources);
    }
}
