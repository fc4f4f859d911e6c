//! The text form of a requirement, as `codesign` prints it into a seal.

use std::iter::Peekable;
use std::vec;

use der::asn1::ObjectIdentifier as Oid;

use super::expression::{MAX_DEPTH, Match, Requirement};

const LONGEST_TEXT: usize = 64 << 10;

#[derive(Debug, PartialEq, Eq)]
enum Token {
    /// A keyword, number or unquoted string.
    Word(String),
    Quoted(String),
    /// `H"…"`.
    Hash(Vec<u8>),
    Symbol(char),
}

/// Parses a requirement. Text that is not understood gives [`Requirement::Unknown`].
pub fn parse_text(text: &str) -> Requirement {
    let parse = || {
        let mut parser = Parser(tokens(text)?.into_iter().peekable());
        let requirement = parser.alternatives(0)?;
        parser.0.next().is_none().then_some(requirement)
    };
    (text.len() <= LONGEST_TEXT).then(parse).flatten().unwrap_or(Requirement::Unknown)
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '.' | '-' | '_');
    let (mut rest, mut tokens) = (text.trim_start(), Vec::new());
    while let Some(first) = rest.chars().next() {
        if let Some(comment) = rest.strip_prefix("/*") {
            rest = comment.split_once("*/")?.1;
        } else if let Some(hash) = rest.strip_prefix("H\"") {
            let digits;
            (digits, rest) = hash.split_once('"')?;
            tokens.push(Token::Hash(from_hex(digits)?));
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let string;
            (string, rest) = unquote(quoted)?;
            tokens.push(Token::Quoted(string));
        } else if is_in_word(first) {
            let word;
            (word, rest) = rest.split_at(rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()));
            // Apple prints a string that is not plain ASCII in hexadecimal.
            tokens.push(match word.strip_prefix("0x") {
                Some(digits) => Token::Quoted(String::from_utf8(from_hex(digits)?).ok()?),
                None => Token::Word(word.into()),
            });
        } else {
            tokens.push(Token::Symbol(first));
            rest = &rest[first.len_utf8()..];
        }
        rest = rest.trim_start();
    }
    Some(tokens)
}

/// Splits `text` at its closing quote.
fn unquote(text: &str) -> Option<(String, &str)> {
    let (mut string, mut characters) = (String::new(), text.chars());
    loop {
        match characters.next()? {
            '"' => return Some((string, characters.as_str())),
            '\\' => string.push(characters.next()?),
            other => string.push(other),
        }
    }
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let byte_at = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte_at).collect()
}

struct Parser(Peekable<vec::IntoIter<Token>>);

impl Parser {
    fn takes_word(&mut self, word: &str) -> bool {
        self.0.next_if(|token| matches!(token, Token::Word(found) if found == word)).is_some()
    }

    fn takes(&mut self, symbol: char) -> bool {
        self.0.next_if_eq(&Token::Symbol(symbol)).is_some()
    }

    fn string(&mut self) -> Option<String> {
        match self.0.next()? {
            Token::Word(text) | Token::Quoted(text) => Some(text),
            _ => None,
        }
    }

    /// A hash, with or without `=` in front.
    fn hash(&mut self) -> Option<Vec<u8>> {
        self.takes('=');
        if let Token::Hash(hash) = self.0.next()? { Some(hash) } else { None }
    }

    /// A string in square brackets.
    fn key(&mut self) -> Option<String> {
        let key = self.takes('[').then(|| self.string())??;
        self.takes(']').then_some(key)
    }

    /// Terms joined by `and` and `or`, of which `and` binds tighter.
    fn alternatives(&mut self, depth: usize) -> Option<Requirement> {
        let join = |mut parts: Vec<Requirement>, operator: fn(_) -> _| match parts.len() {
            1 => parts.remove(0),
            _ => operator(parts),
        };
        let mut any = Vec::new();
        loop {
            let mut all = vec![self.term(depth)?];
            while self.takes_word("and") {
                all.push(self.term(depth)?);
            }
            any.push(join(all, Requirement::All));
            if !self.takes_word("or") {
                return Some(join(any, Requirement::Any));
            }
        }
    }

    fn term(&mut self, depth: usize) -> Option<Requirement> {
        if depth > MAX_DEPTH {
            return None;
        }
        if self.takes('!') {
            return Some(Requirement::Not(Box::new(self.term(depth + 1)?)));
        }
        if self.takes('(') {
            let inner = self.alternatives(depth + 1)?;
            return self.takes(')').then_some(inner);
        }
        let Token::Word(keyword) = self.0.next()? else { return None };
        Some(match keyword.as_str() {
            "always" | "true" => Requirement::Constant(true),
            "never" | "false" => Requirement::Constant(false),
            "identifier" => {
                self.takes('=');
                Requirement::Identifier(self.string()?)
            }
            "cdhash" => Requirement::Cdhash(self.hash()?),
            "anchor" if self.takes_word("apple") => match self.takes_word("generic") {
                true => Requirement::AppleAnchor,
                false => Requirement::AppleCode,
            },
            "anchor" => self.certificate_test(-1)?,
            "certificate" | "cert" => {
                let index = match self.string()?.as_str() {
                    "leaf" => 0,
                    "root" | "anchor" => -1,
                    number => number.parse().ok()?,
                };
                self.certificate_test(index)?
            }
            "info" => Requirement::Info(self.key()?, self.matcher()?),
            "entitlement" => Requirement::Entitlement(self.key()?, self.matcher()?),
            "notarized" | "legacy" => Requirement::Unknown,
            _ => return None,
        })
    }

    fn certificate_test(&mut self, index: i32) -> Option<Requirement> {
        if self.takes_word("trusted") {
            return Some(Requirement::Unknown);
        }
        if self.0.peek() != Some(&Token::Symbol('[')) {
            return Some(Requirement::CertificateHash(index, self.hash()?));
        }
        let (key, wanted) = (self.key()?, self.matcher()?);
        let Some(dotted) = key.strip_prefix("field.") else {
            return Some(Requirement::CertificateField(index, key, wanted));
        };
        Some(Requirement::CertificateExtension(index, parse_oid(dotted)?, wanted))
    }

    fn matcher(&mut self) -> Option<Match> {
        if self.takes_word("absent") {
            return Some(Match::Absent);
        }
        if self.takes('<') || self.takes('>') {
            self.takes('=');
            return self.string().map(|_| Match::Unknown);
        }
        if self.takes('~') {
            return self.string().map(Match::Contains);
        }
        if !self.takes('=') {
            self.takes_word("exists");
            return Some(Match::Exists);
        }
        Some(match (self.takes('*'), self.string()?, self.takes('*')) {
            (false, text, false) => Match::Equals(text),
            (false, text, true) => Match::BeginsWith(text),
            (true, text, false) => Match::EndsWith(text),
            (true, text, true) => Match::Contains(text),
        })
    }
}

/// The numbers are parsed here because `Oid::new` overflows on a long one.
fn parse_oid(dotted: &str) -> Option<Oid> {
    const MAX_ARCS: usize = 12;
    const LARGEST_ARC: u32 = (1 << 21) - 1;
    let arcs = dotted.split('.').map(|arc| arc.parse().ok().filter(|&arc| arc <= LARGEST_ARC));
    let arcs: Vec<u32> = arcs.collect::<Option<_>>()?;
    (arcs.len() <= MAX_ARCS).then(|| Oid::from_arcs(arcs).ok())?
}

#[cfg(test)]
mod tests {
    use plist::Dictionary;

    use super::super::expression::Candidate;
    use super::*;

    /// The answer for ad hoc code whose `Info.plist` has one key.
    fn answer(text: &str) -> Option<bool> {
        let info = Dictionary::from_iter([("Name", "Zoë \"1\"")]);
        let code =
            Candidate { directories: &[], signer: None, info: Some(&info), entitlements: None };
        parse_text(text).is_met_by(&code)
    }

    #[test]
    fn and_binds_tighter_than_or() {
        assert_eq!(answer("always or always and never"), Some(true));
        assert_eq!(answer("(always or always) and never"), Some(false));
        assert_eq!(answer("! never and always"), Some(true));
    }

    #[test]
    fn strings_may_be_bare_quoted_or_hexadecimal() {
        for text in ["= Zo*", r#"= *"\"1\"""#, "= 0x5a6fc3ab20223122", "~ o", "/* exists */"] {
            assert_eq!(answer(&format!("info[Name] {text}")), Some(true), "{text}");
        }
        assert_eq!(answer("info[Name] = Zo"), Some(false));
        assert_eq!(answer("info[Other] absent"), Some(true));
    }

    #[test]
    fn ad_hoc_code_has_no_anchor() {
        for text in ["anchor apple", "anchor apple generic", "certificate leaf[subject.OU] = X"] {
            assert_eq!(answer(text), Some(false), "{text}");
        }
    }

    #[test]
    fn what_is_not_known_matters_only_where_it_would_decide() {
        assert_eq!(answer("notarized or always"), Some(true));
        assert_eq!(answer("notarized and never"), Some(false));
        let deep = "(".repeat(50_000);
        for text in ["notarized and always", "platform = 1", "cert 1[field.1.2.99999999999]", &deep]
        {
            assert_eq!(answer(text), None);
        }
    }
}
