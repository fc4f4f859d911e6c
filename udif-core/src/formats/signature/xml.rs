//! Property lists in the very bytes that Apple's tools write. Signatures hash those bytes.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use plist::{Dictionary, Value};

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
"#;

/// `root` as XML, with its keys in order.
pub fn to_xml(root: &Dictionary) -> Vec<u8> {
    let mut writer = Writer { text: OPENING.into(), depth: 0 };
    writer.dictionary(root);
    writer.line("</plist>");
    writer.text.into_bytes()
}

struct Writer {
    text: String,
    depth: usize,
}

impl Writer {
    fn line(&mut self, line: &str) {
        self.text.extend(std::iter::repeat_n('\t', self.depth));
        self.text.extend([line, "\n"]);
    }

    fn leaf(&mut self, tag: &str, text: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        self.line(&format!("<{tag}>{text}</{tag}>"));
    }

    fn container<T>(&mut self, tag: &str, items: &[T], write: impl Fn(&mut Self, &T)) {
        if items.is_empty() {
            return self.line(&format!("<{tag}/>"));
        }
        self.line(&format!("<{tag}>"));
        self.depth += 1;
        items.iter().for_each(|item| write(self, item));
        self.depth -= 1;
        self.line(&format!("</{tag}>"));
    }

    fn dictionary(&mut self, dictionary: &Dictionary) {
        let mut pairs = Vec::from_iter(dictionary);
        pairs.sort_by(|(a, _), (b, _)| a.encode_utf16().cmp(b.encode_utf16()));
        self.container("dict", &pairs, |writer, (key, value)| {
            writer.leaf("key", key);
            writer.value(value);
        });
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::Dictionary(dictionary) => self.dictionary(dictionary),
            Value::Array(items) => self.container("array", items, Self::value),
            Value::Boolean(value) => self.line(&format!("<{value}/>")),
            Value::Integer(number) => self.leaf("integer", &number.to_string()),
            Value::Real(number) => self.leaf("real", &number.to_string()),
            Value::Date(date) => self.leaf("date", &date.to_xml_format()),
            Value::Data(bytes) => {
                self.line("<data>");
                self.line(&STANDARD.encode(bytes));
                self.line("</data>");
            }
            // No other kind of value is left that XML has.
            other => self.leaf("string", other.as_string().unwrap_or_default()),
        }
    }
}
