//! Suggesting what a mistyped name was meant to be.

/// The candidate that is most like `word`.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    candidates.into_iter().min_by_key(|candidate| distance(word, candidate))
}

/// Whether `word` is so like `meant` that it must be a typing mistake.
pub(super) fn is_typo(word: &str, meant: &str) -> bool {
    let distance = distance(word, meant);
    distance <= meant.len().div_ceil(4) && distance < meant.len()
}

fn distance(left: &str, right: &str) -> usize {
    strsim::osa_distance(&left.to_lowercase(), &right.to_lowercase())
}
