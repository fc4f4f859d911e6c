//! Background colours, as red, green and blue from 0 to 1.

/// Parses any CSS colour. Its alpha is dropped, since Finder has none.
pub(super) fn from_css(text: &str) -> Option<[f64; 3]> {
    let [red, green, blue, _] = csscolorparser::parse(text).ok()?.to_rgba8();
    Some([red, green, blue].map(|part| f64::from(part) / 255.0))
}

/// Parses a colour of dmgbuild's, whose functions take parts from 0 to 1 where CSS has 0 to 255,
/// and which also has `cmyk()` and `gray()`.
pub(super) fn from_dmgbuild(text: &str) -> Option<[f64; 3]> {
    let call = text.trim().strip_suffix(')').and_then(|call| call.split_once('('));
    let Some((function, arguments)) = call else { return from_css(text) };
    let fraction = |part: &str| {
        let value = match part.trim().strip_suffix('%') {
            Some(percent) => percent.trim().parse::<f64>().ok()? / 100.0,
            None => part.trim().parse().ok()?,
        };
        (0.0..=1.0).contains(&value).then_some(value)
    };
    let parts: Vec<_> = arguments.split(',').map(fraction).collect();
    match (function.trim(), &parts[..]) {
        ("rgb", &[Some(red), Some(green), Some(blue)]) => Some([red, green, blue]),
        ("gray" | "grey", &[Some(level)]) => Some([level; 3]),
        ("cmyk", &[Some(cyan), Some(magenta), Some(yellow), Some(black)]) => {
            Some([cyan, magenta, yellow].map(|ink| (1.0 - ink - black).max(0.0)))
        }
        (function @ ("hsl" | "hwb"), &[_, Some(second), Some(third)]) => {
            let hue = arguments.split(',').next()?;
            from_css(&format!("{function}({hue} {}% {}%)", second * 100.0, third * 100.0))
        }
        _ => from_css(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dmgbuilds_parts_run_from_0_to_1() {
        let reds = [
            "red",
            "#f00",
            "rgb(1, 0, 0)",
            "rgb(100%,0,0)",
            "rgb(255, 0, 0)",
            "hsl(0deg, 1, .5)",
            "hwb(0, 0, 0)",
            "cmyk(0,1,1,0)",
        ];
        for text in reds {
            assert_eq!(from_dmgbuild(text), Some([1.0, 0.0, 0.0]), "{text}");
        }
        assert_eq!(from_dmgbuild("gray(25%)"), Some([0.25; 3]));
        assert_eq!(from_dmgbuild("red.png"), None);
    }
}
