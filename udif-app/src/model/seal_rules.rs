//! The rules of a seal, which say what it should list.

use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use regex_automata::{Input, MatchKind, PatternSet};
use udif_core::formats::signature::seal::Rule;
use udif_core::{Error, Result};

/// Apple writes 13 rules, which take 400 bytes and compile to a few kilobytes.
const MAX_PATTERN_BYTES: usize = 16 << 10;
const MAX_COMPILED_BYTES: usize = 256 << 10;

/// The rules that Apple's tool writes, for versions 1 and 2 of a seal. `has_resources` is false for
/// a flat bundle that keeps its resources beside its program.
pub fn usual_rules(has_resources: bool) -> [Vec<Rule>; 2] {
    const PLACES_FOR_CODE: &str = "^(Frameworks|SharedFrameworks|PlugIns|Plug-ins|XPCServices|\
        Helpers|MacOS|Library/(Automator|Spotlight|LoginItems))/";
    let omit = |pattern: &str, weight| Rule { omits: true, ..Rule::new(pattern, weight) };
    let nested = |pattern| Rule { is_nested: true, ..Rule::new(pattern, 10.0) };
    let resources = if has_resources { "^Resources/" } else { "^" };
    let mut first = vec![
        Rule { is_optional: true, ..Rule::new(format!(r"{resources}.*\.lproj/"), 1000.0) },
        Rule::new(format!(r"{resources}Base\.lproj/"), 1010.0),
        omit(&format!(r"{resources}.*\.lproj/locversion.plist$"), 1100.0),
    ];
    let mut second = first.clone();
    first.extend([
        Rule::new(if has_resources { resources } else { "^.*" }, 1.0),
        Rule::new("^version.plist$", 1.0),
    ]);
    second.extend([
        Rule::new("^.*", 1.0),
        Rule::new(r".*\.dSYM($|/)", 11.0),
        Rule::new(r"^version\.plist$", 20.0),
        Rule::new(r"^embedded\.provisionprofile$", 20.0),
        omit(r"^Info\.plist$", 20.0),
        omit("^PkgInfo$", 20.0),
        omit(r"^(.*/)?\.DS_Store$", 2000.0),
    ]);
    if has_resources {
        second.extend([Rule::new(resources, 20.0), nested("^[^/]+$"), nested(PLACES_FOR_CODE)]);
    }
    [first, second]
}

/// A seal's rules, compiled. Matching takes time in proportion to the path, whatever the pattern.
pub struct Rules<'a> {
    rules: &'a [Rule],
    patterns: Regex,
}

impl<'a> Rules<'a> {
    pub fn compile(rules: &'a [Rule]) -> Result<Self> {
        let unusable =
            || Error::unsupported("the seal's rules have a form that is not implemented");
        if rules.is_empty() {
            return Err(Error::unsupported("the seal has no rules"));
        }
        if rules.iter().map(|rule| rule.pattern.len() + 1).sum::<usize>() > MAX_PATTERN_BYTES {
            return Err(unusable());
        }
        let patterns =
            rules.iter().map(|rule| from_posix(&rule.pattern)).collect::<Option<Vec<_>>>();
        let config = Regex::config()
            .match_kind(MatchKind::All)
            .utf8_empty(false)
            .nfa_size_limit(Some(MAX_COMPILED_BYTES));
        let syntax = syntax::Config::new().unicode(false).utf8(false).dot_matches_new_line(true);
        let patterns = Regex::builder()
            .configure(config)
            .syntax(syntax)
            .build_many(&patterns.ok_or_else(unusable)?);
        Ok(Self { rules, patterns: patterns.map_err(|_| unusable())? })
    }

    /// The heaviest rule that matches `path`. Apple leaves ties open, so the most lenient wins.
    pub fn find(&self, path: &str) -> Option<&'a Rule> {
        let mut matches = PatternSet::new(self.rules.len());
        self.patterns.which_overlapping_matches(&Input::new(path), &mut matches);
        let rules = matches.iter().map(|number| &self.rules[number.as_usize()]);
        rules.max_by(|a, b| a.weight.total_cmp(&b.weight).then(a.omits.cmp(&b.omits)))
    }
}

/// Rewrites a POSIX extended expression in Rust's syntax, unless it would mean something else.
fn from_posix(pattern: &str) -> Option<String> {
    let (mut rewritten, mut characters) = (String::new(), pattern.chars().peekable());
    while let Some(character) = characters.next() {
        match character {
            // An escaped sign is itself, also where Rust gives it a meaning.
            '\\' => {
                let escaped =
                    characters.next().filter(|next| next.is_ascii() && !next.is_alphanumeric())?;
                rewritten += &format!(r"\x{:02X}", escaped as u8);
            }
            '(' if characters.peek() == Some(&'?') => return None,
            '[' => {
                rewritten.push('[');
                rewritten.extend(characters.next_if_eq(&'^'));
                rewritten.extend(characters.next_if_eq(&']'));
                loop {
                    match characters.next()? {
                        ']' => break,
                        '[' if matches!(characters.peek(), Some('.' | '=')) => return None,
                        '[' if characters.peek() == Some(&':') => {
                            rewritten.push('[');
                            rewritten.extend(characters.by_ref().take_while(|&next| next != ']'));
                            rewritten.push(']');
                        }
                        // In POSIX brackets, these stand for themselves.
                        plain @ ('\\' | '[' | '&' | '~') => rewritten.extend(['\\', plain]),
                        other => rewritten.push(other),
                    }
                }
                rewritten.push(']');
            }
            other => rewritten.push(other),
        }
    }
    Some(rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rule(pattern: &str, weight: f64) -> Rule {
        Rule::new(pattern, weight)
    }

    #[test]
    fn the_heaviest_match_wins_wherever_it_matches() {
        let all = [rule("^.*", 1.0), rule(r"\.dSYM($|/)", 11.0), rule("^[^/]+$", 10.0)];
        let rules = Rules::compile(&all).unwrap();
        let weights = ["a/b", "é\n", "a/b.dSYM/c"].map(|path| rules.find(path).unwrap().weight);
        assert_eq!(weights, [1.0, 10.0, 11.0]);
    }

    #[test]
    fn brackets_and_escapes_mean_what_posix_says() {
        for (pattern, path) in
            [(r"^[\]$", r"\"), ("^[]a]$", "]"), ("^[[:digit:]&]+$", "1&"), (r"^\<é[.]", "<é.")]
        {
            let all = [rule(pattern, 1.0)];
            let rules = Rules::compile(&all).unwrap();
            assert!(rules.find(path).is_some() && rules.find("x").is_none(), "{pattern}");
        }
    }

    #[test]
    fn huge_and_foreign_patterns_are_not_run() {
        for pattern in ["((a{200}){200}){200}", r"(a)\1", "(?i)a", "(", &"(".repeat(10_000)] {
            assert!(Rules::compile(&[rule(pattern, 1.0)]).is_err());
        }
    }
}
