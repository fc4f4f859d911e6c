//! Fitting a name under its icon, as Finder does: on two lines, and shortened in the middle.

/// The lines of `name`, each of which is about `width` points wide or less at this text size.
pub(super) fn lines(name: &str, width: u32, text_size: u32) -> Vec<String> {
    let room = f64::from(width) / f64::from(text_size.max(1));
    let letters: Vec<char> = name.chars().collect();
    let fitting = count_that_fit(letters.iter(), room);
    if fitting == letters.len() {
        return vec![name.into()];
    }
    let last_space = letters[..=fitting].iter().rposition(|&letter| letter == ' ');
    let (first, second) = letters.split_at(last_space.filter(|&at| at > 0).unwrap_or(fitting));
    let second = second.strip_prefix(&[' ']).unwrap_or(second);
    let mut last_line = String::from_iter(second);
    if count_that_fit(second.iter(), room) < second.len() {
        let half = (room - width_of('…')) / 2.0;
        let start = &second[..count_that_fit(second.iter(), half)];
        let end = &second[second.len() - count_that_fit(second.iter().rev(), half)..];
        last_line = start.iter().chain(&['…']).chain(end).collect();
    }
    vec![first.iter().collect(), last_line]
}

fn count_that_fit<'a>(letters: impl Iterator<Item = &'a char>, mut room: f64) -> usize {
    let fits = |letter: &&char| {
        room -= width_of(**letter);
        room >= 0.0
    };
    letters.take_while(fits).count()
}

/// A letter's width in the system font, roughly, as a share of the text size.
fn width_of(letter: char) -> f64 {
    match letter {
        '\u{300}'..='\u{36F}' => 0.0,
        ' ' | '.' | ',' | '\'' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' | 'I' => 0.3,
        'm' | 'w' | 'M' | 'W' => 0.85,
        'A'..='Z' => 0.67,
        '\u{1100}'.. => 1.0,
        _ => 0.56,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_wraps_at_a_space_and_then_loses_its_middle() {
        let lines = |name| lines(name, 100, 12);
        assert_eq!(lines("Applications"), ["Applications"]);
        assert_eq!(lines("Silicon Labs VCP Driver.pkg"), ["Silicon Labs VCP", "Driver.pkg"]);
        assert_eq!(
            lines("0123456789012345678901234567890.txt"),
            ["01234567890123", "456789…890.txt"]
        );
    }
}
