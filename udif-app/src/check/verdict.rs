//! What the findings about an app come to, in its customer's terms.

use super::codes::{FindingCode, Severity};
use super::finding::Finding;
use super::report::CheckReport;
use crate::model::app::App;
use crate::model::mach_o::Processor;

/// How an error shows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    DoesNotStart,
    PartFails,
    CalledDamaged,
    NotForRelease,
    OtherTeam,
}

fn effect(error: &Finding) -> Effect {
    use FindingCode::*;
    match error.code {
        WrongTeam => Effect::OtherTeam,
        code if code.description().severity < Severity::Error => Effect::NotForRelease,
        MixedTeams => Effect::NotForRelease,
        _ if error.is_at_launch => Effect::DoesNotStart,
        code if code.breaks_seal() => Effect::CalledDamaged,
        _ => Effect::PartFails,
    }
}

impl CheckReport {
    /// A sentence on one of [`apps`](Self::apps), such as "Will not start on Intel; no obstacle
    /// found on Apple silicon". The app was not run, so it never says that the app opens.
    pub fn verdict(&self, app: &App) -> String {
        let errors = self.findings_within(&app.path, Severity::Error);
        let warnings = self.findings_within(&app.path, Severity::Warning);
        let is_in_doubt = warnings.iter().any(|warning| warning.is_at_launch);
        let has = |wanted| errors.iter().any(|error| effect(error) == wanted);
        let built_for: Vec<_> = (Processor::CURRENT.into_iter())
            .filter(|processor| app.architectures.contains(&processor.name()))
            .collect();
        let is_stopped_on = |processor: Processor| {
            let mut stops = errors.iter().filter(|error| effect(error) == Effect::DoesNotStart);
            stops.any(|error| error.only_on.is_none_or(|only| only == processor))
        };
        let (stopped, clear): (Vec<_>, Vec<_>) =
            built_for.iter().partition(|&&processor| is_stopped_on(processor));
        let stops_everywhere = has(Effect::DoesNotStart) && clear.is_empty();
        let is_obsolete = built_for.is_empty() && !app.architectures.is_empty();

        let mut parts = Vec::new();
        match stopped[..] {
            _ if stops_everywhere => parts.push("will not start".to_string()),
            _ if is_obsolete => parts.push("not built for today's Macs".into()),
            [only] => parts.push(format!("will not start on {}", Processor::kind_of_mac(only))),
            _ => {}
        }
        let others = [
            (Effect::CalledDamaged, "macOS will call a download of it damaged"),
            (Effect::PartFails, "a part of it will not run"),
            (Effect::NotForRelease, "notarisation or Gatekeeper will refuse it"),
            (Effect::OtherTeam, "it is not shown to be that team's"),
        ];
        let others: Vec<_> = others.into_iter().filter(|(effect, _)| has(*effect)).collect();
        parts.extend(others.iter().map(|(_, words)| words.to_string()));
        if (others.is_empty() || is_in_doubt) && !stops_everywhere && !is_obsolete {
            let place = match (&clear[..], stopped.is_empty()) {
                ([], _) => "",
                ([Processor::Arm64], true) => " on Apple silicon; not built for Intel",
                ([Processor::Arm64], false) => " on Apple silicon",
                ([_], true) => " on Intel; Apple silicon needs Rosetta for it",
                ([_], false) => " on Intel",
                _ => " on Apple silicon or Intel",
            };
            if let (true, [_, ..]) = (is_in_doubt, &stopped[..]) {
                parts.push(format!("may not start{place} either, as the warnings say"));
            } else if is_in_doubt {
                parts.push("may not start, as the warnings say".into());
            } else {
                parts.push(format!("no obstacle found{place}"));
            }
        }
        let mut sentence = parts.join("; ");
        if !sentence.starts_with("macOS") {
            sentence[..1].make_ascii_uppercase();
        }
        sentence
    }

    /// The findings of one severity about an item and what is in it. They are sorted by path.
    fn findings_within(&self, path: &str, severity: Severity) -> Vec<&Finding> {
        let path = if path == "." { "" } else { path };
        let start = self.findings.partition_point(|found| {
            found.severity > severity || (found.severity == severity && *found.path < *path)
        });
        let near = self.findings[start..].iter().map_while(|found| {
            Some((found, found.path.strip_prefix(path).filter(|_| found.severity == severity)?))
        });
        let is_within = |rest: &str| path.is_empty() || rest.is_empty() || rest.starts_with('/');
        near.filter(|(_, rest)| is_within(rest)).map(|(found, _)| found).collect()
    }
}
