//! The few SVG elements that charts are made of.

use super::{Shape, Style};

pub const INK: &str = "#1c2430";
pub const FAINT: &str = "#5d6879";
pub const GRID: &str = "#e3e7ed";
/// The ground of the strip that holds failures, which are on no axis.
pub const STRIP: &str = "#fdf1ef";

pub fn escape(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(character)),
        // XML cannot hold these at all.
        '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => " ".into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}

#[derive(Clone, Copy)]
pub struct Font {
    pub size: f64,
    pub colour: &'static str,
    pub anchor: &'static str,
    pub is_bold: bool,
    pub is_code: bool,
}

impl Font {
    pub const LABEL: Self =
        Self { size: 12.0, colour: INK, anchor: "start", is_bold: false, is_code: false };
    pub const NOTE: Self = Self { size: 11.0, colour: FAINT, ..Self::LABEL };
    pub const TITLE: Self = Self { size: 15.0, is_bold: true, ..Self::LABEL };

    pub fn anchored(self, anchor: &'static str) -> Self {
        Self { anchor, ..self }
    }

    /// An estimate, as the reader's font is unknown.
    pub fn width(self, text: &str) -> f64 {
        text.chars().count() as f64
            * self.size
            * if self.is_code {
                0.61
            } else if self.is_bold {
                0.54
            } else {
                0.5
            }
    }
}

#[derive(Default)]
pub struct Canvas(String);

impl Canvas {
    /// `y` is the middle of the letters.
    pub fn text(&mut self, x: f64, y: f64, font: Font, text: &str) {
        let Font { size, colour, anchor, is_bold, is_code } = font;
        let bold = if is_bold { " font-weight=\"700\"" } else { "" };
        let code = if is_code { " font-family=\"Menlo, Consolas, monospace\"" } else { "" };
        let (y, text) = (y + 0.35 * size, escape(text));
        self.0 += &format!(
            "<text x=\"{x:.0}\" y=\"{y:.0}\" font-size=\"{size}\" fill=\"{colour}\" text-anchor=\"{anchor}\"{bold}{code}>{text}</text>"
        );
    }

    /// Writes wrapped text from `top`, and gives the `y` below it.
    pub fn paragraph(&mut self, mut top: f64, width: f64, font: Font, text: &str) -> f64 {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split_inclusive(' ') {
            match lines.last_mut() {
                Some(line) if font.width(line) + font.width(word) < width - 8.0 => *line += word,
                _ => lines.push(word.into()),
            }
        }
        for line in lines {
            self.text(4.0, top + 0.7 * font.size, font, line.trim_end());
            top += 1.4 * font.size;
        }
        top
    }

    pub fn path(&mut self, points: &[(f64, f64)], colour: &str, width: f64, dashes: &str) {
        let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let dashes = if dashes.is_empty() {
            String::new()
        } else {
            format!(" stroke-dasharray=\"{dashes}\"")
        };
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>",
            points.join(" ")
        );
    }

    pub fn rectangle(
        &mut self,
        (left, right): (f64, f64),
        (top, bottom): (f64, f64),
        colour: &str,
    ) {
        let (width, height) = (right - left, bottom - top);
        self.0 += &format!(
            "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{colour}\"/>"
        );
    }

    /// A reader who points at it sees `hint`.
    pub fn marker(&mut self, (x, y): (f64, f64), radius: f64, style: Style, hint: &str) {
        let polygon = |corners: &[(f64, f64)]| {
            let corner =
                |(dx, dy): &(f64, f64)| format!("{:.1},{:.1} ", x + dx * radius, y + dy * radius);
            ("polygon", format!("points=\"{}\"", corners.iter().map(corner).collect::<String>()))
        };
        let circle =
            |radius: f64| ("circle", format!("cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\""));
        let (element, geometry) = match style.shape {
            Shape::Circle => circle(radius),
            Shape::Ring => circle(0.85 * radius),
            Shape::Square => polygon(&[(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)]),
            Shape::Diamond => polygon(&[(0.0, -1.2), (1.2, 0.0), (0.0, 1.2), (-1.2, 0.0)]),
            Shape::Triangle => polygon(&[(0.0, -1.15), (1.15, 0.9), (-1.15, 0.9)]),
        };
        let paint = match style.shape {
            Shape::Ring => format!(
                "fill=\"#fff\" stroke=\"{}\" stroke-width=\"{:.1}\"",
                style.colour,
                radius * 0.4
            ),
            _ => format!("fill=\"{}\"", style.colour),
        };
        self.0 +=
            &format!("<{element} {geometry} {paint}><title>{}</title></{element}>", escape(hint));
    }

    /// A letter on the engine's colour, for a failure.
    pub fn badge(&mut self, (x, y): (f64, f64), style: Style, letter: &str) {
        self.rectangle((x - 5.5, x + 5.5), (y - 6.0, y + 6.0), style.colour);
        let font =
            Font { size: 9.0, colour: "#fff", anchor: "middle", is_bold: true, is_code: false };
        self.text(x, y, font, letter);
    }

    pub fn finish(self, width: f64, height: f64, title: &str) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height:.0}\" viewBox=\"0 0 {width} {height:.0}\" \
             role=\"img\" aria-label=\"{}\" font-family=\"Helvetica, Arial, sans-serif\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{}</svg>\n",
            escape(title),
            self.0
        )
    }
}
