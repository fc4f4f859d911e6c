//! Printing a requirement as `codesign` does in a seal.

use udif_core::support::hex;

use super::expression::{Match, Requirement};

/// Words of the language, which as strings need quotes.
const KEYWORDS: &str = "absent always anchor and apple cdhash cert certificate designated \
    entitlement exists false generic guest host identifier info leaf legacy library never \
    notarized or platform plugin root timestamp true trusted";

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
}

/// The text of a requirement, unless part of it is not known.
pub fn to_text(requirement: &Requirement) -> Option<String> {
    print(requirement, Binding::Or)
}

fn print(requirement: &Requirement, around: Binding) -> Option<String> {
    let join = |parts: &[Requirement], own: Binding, operator: &str| {
        let parts: Vec<_> = parts.iter().map(|part| print(part, own)).collect::<Option<_>>()?;
        let text = parts.join(operator);
        Some(if around > own { format!("({text})") } else { text })
    };
    Some(match requirement {
        Requirement::Constant(true) => "always".into(),
        Requirement::Constant(false) => "never".into(),
        Requirement::Identifier(name) => format!("identifier {}", string(name)),
        Requirement::Cdhash(hash) => format!("cdhash H\"{}\"", hex(hash)),
        Requirement::AppleCode => "anchor apple".into(),
        Requirement::AppleAnchor => "anchor apple generic".into(),
        Requirement::CertificateHash(index, hash) => {
            format!("{} = H\"{}\"", certificate(*index), hex(hash))
        }
        Requirement::CertificateField(index, name, wanted) => {
            format!("{}[{}] {}", certificate(*index), key(name), condition(wanted)?)
        }
        Requirement::CertificateExtension(index, oid, wanted) => {
            format!("{}[field.{oid}] {}", certificate(*index), condition(wanted)?)
        }
        Requirement::Info(name, wanted) => format!("info[{}] {}", key(name), condition(wanted)?),
        Requirement::Entitlement(name, wanted) => {
            format!("entitlement[{}] {}", string(name), condition(wanted)?)
        }
        Requirement::Not(inner) => format!("! {}", print(inner, Binding::Not)?),
        Requirement::All(parts) => join(parts, Binding::And, " and ")?,
        Requirement::Any(parts) => join(parts, Binding::Or, " or ")?,
        Requirement::Unknown => return None,
    })
}

fn certificate(index: i32) -> String {
    match index {
        0 => "certificate leaf".into(),
        -1 => "certificate root".into(),
        _ => format!("certificate {index}"),
    }
}

fn condition(wanted: &Match) -> Option<String> {
    Some(match wanted {
        Match::Exists => "/* exists */".into(),
        Match::Absent => "absent".into(),
        Match::Equals(text) => format!("= {}", string(text)),
        Match::Contains(text) => format!("~ {}", string(text)),
        Match::BeginsWith(text) => format!("= {}*", string(text)),
        Match::EndsWith(text) => format!("= *{}", string(text)),
        Match::Unknown => return None,
    })
}

/// A key needs no quotes for its dots.
fn key(name: &str) -> String {
    if name.split('.').all(is_plain) { name.into() } else { string(name) }
}

fn is_plain(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_alphabetic())
        && word.chars().all(|character| character.is_ascii_alphanumeric())
        && !KEYWORDS.split(' ').any(|keyword| keyword == word)
}

fn string(text: &str) -> String {
    if is_plain(text) {
        text.into()
    } else if text.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ') {
        format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
    } else {
        format!("0x{}", hex(text.as_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use super::super::text::parse_text;
    use super::*;

    #[test]
    fn apples_texts_come_back_letter_for_letter() {
        for text in [
            "identifier \"a.b\" and anchor apple generic and certificate \
             1[field.1.2.840.113635.100.6.2.6] /* exists */ and certificate leaf[subject.OU] = TEAM",
            "anchor apple generic and identifier \"and\" and (never or certificate \
             leaf[subject.OU] = \"7TEAM\")",
            "identifier 0xc3a9 and certificate root = H\"00ff\" or ! info[Name] = \"a\\\"b\"*",
        ] {
            assert_eq!(to_text(&parse_text(text)).unwrap(), text);
        }
        assert_eq!(to_text(&parse_text("always and notarized")), None);
    }
}
