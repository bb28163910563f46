//! Speeds on many workloads: a row for each, with a dot for each engine.

use super::axis::Axis;
use super::canvas::{Canvas, FAINT, Font, GRID, STRIP};
use super::{Chart, Mark, NARROW, Style, Unit, failure_key, glyph};
use crate::report::format;

const RATIO_WIDTH: f64 = 64.0;

pub struct Row {
    pub label: String,
    /// One for each engine of the chart, if it took part.
    pub marks: Vec<Option<Mark>>,
    /// arden's speed over the best peer's.
    pub ratio: Option<f64>,
}

pub struct Dots {
    pub title: String,
    pub subtitle: String,
    pub engines: Vec<(String, Style)>,
    pub rows: Vec<Row>,
    pub ratio_title: &'static str,
    /// A speed to draw as a line, with its name.
    pub reference: Option<(f64, String)>,
}

impl Dots {
    fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.rows.iter().flat_map(|row| row.marks.iter().flatten())
    }

    /// Gives the `y` below it.
    fn draw_legend(&self, canvas: &mut Canvas, width: f64, top: f64) -> f64 {
        let (mut x, mut y) = (4.0, top + 14.0);
        for (name, style) in &self.engines {
            let needed = Font::LABEL.width(name) + 32.0;
            if x + needed > width + 12.0 {
                (x, y) = (4.0, y + 19.0);
            }
            canvas.marker((x + 6.0, y), 5.5, *style, name);
            canvas.text(x + 16.0, y, Font { is_bold: style.is_bold, ..Font::LABEL }, name);
            x += needed;
        }
        y + 10.0
    }

    fn draw_marks(&self, canvas: &mut Canvas, axis: &Axis, row: &Row, (mut badge, y): (f64, f64)) {
        let marks = self
            .engines
            .iter()
            .zip(&row.marks)
            .filter_map(|(engine, mark)| Some((engine, mark.as_ref()?)));
        let places =
            marks.clone().filter_map(|(_, mark)| Some((axis.place(mark.as_ref().ok()?.middle), y)));
        canvas.path(&places.collect::<Vec<_>>(), "#c4cbd6", 2.0, "");
        for ((name, style), mark) in marks.rev() {
            match mark {
                Ok(value) => {
                    let ends = [value.ends.0, value.ends.1].map(|end| (axis.place(end), y));
                    canvas.path(&ends, style.colour, 2.0, "");
                    let hint = format!("{name}: {}", format::speed(value.middle));
                    canvas.marker((axis.place(value.middle), y), 5.5, *style, &hint);
                }
                Err(failure) => {
                    canvas.badge((badge, y), *style, glyph(failure));
                    badge += 13.0;
                }
            }
        }
    }
}

impl Chart for Dots {
    fn title(&self) -> &str {
        &self.title
    }

    fn usual_width(&self) -> f64 {
        860.0
    }

    fn draw(&self, width: f64) -> String {
        let mut canvas = Canvas::default();
        let below = canvas.paragraph(4.0, width, Font { size: 17.0, ..Font::TITLE }, &self.title);
        let below =
            canvas.paragraph(below, width, Font { size: 12.0, ..Font::NOTE }, &self.subtitle);
        let top = self.draw_legend(&mut canvas, width, below) + 22.0;

        // On a phone, a label stands above its row.
        let is_narrow = width <= NARROW;
        let longest =
            self.rows.iter().map(|row| Font::LABEL.width(&row.label)).fold(112.0, f64::max);
        let (labels, step) = if is_narrow { (4.0, 38.0) } else { (longest + 20.0, 27.0) };
        let failures = |row: &Row| row.marks.iter().flatten().filter(|mark| mark.is_err()).count();
        let most_failures = self.rows.iter().map(failures).max().unwrap_or(0);
        let left = labels + if most_failures > 0 { 13.0 * most_failures as f64 + 8.0 } else { 0.0 };
        let (right, bottom) = (width - RATIO_WIDTH, top + step * self.rows.len() as f64);
        let values = self.marks().flatten().map(|value| value.middle);
        let values = values.chain(self.reference.iter().map(|reference| reference.0));
        let axis = Axis::new(Unit::Speed, values, 12.0, (left + 4.0, right));

        for index in (0..self.rows.len()).step_by(2) {
            let above = top + step * index as f64;
            canvas.rectangle((0.0, width), (above, above + step), "#f5f7fa");
        }
        if !is_narrow {
            canvas.rectangle((labels, left), (top, bottom), STRIP);
        }
        for (x, label) in axis.ticks(58.0) {
            canvas.path(&[(x, top), (x, bottom)], GRID, 1.0, "");
            canvas.text(x.max(26.0), bottom + 11.0, Font::NOTE.anchored("middle"), &label);
        }
        if let Some((speed, name)) = &self.reference {
            let x = axis.place(*speed);
            canvas.path(&[(x, top - 3.0), (x, bottom)], FAINT, 1.0, "3 3");
            let end = (x + Font::NOTE.width(name) / 2.0).min(right - 8.0);
            canvas.text(end, top - 10.0, Font::NOTE.anchored("end"), name);
        }
        canvas.text(width - 4.0, top - 10.0, Font::NOTE.anchored("end"), self.ratio_title);
        for (index, row) in self.rows.iter().enumerate() {
            let y = top + step * (index + 1) as f64 - if is_narrow { 11.0 } else { step / 2.0 };
            canvas.text(4.0, if is_narrow { y - 17.0 } else { y }, Font::LABEL, &row.label);
            self.draw_marks(&mut canvas, &axis, row, (labels + 10.0, y));
            if let Some(ratio) = row.ratio {
                let colour = if ratio < 1.0 { "#b42318" } else { Style::of("arden-all").colour };
                let font = Font { size: 14.0, colour, ..Font::TITLE.anchored("end") };
                canvas.text(width - 4.0, y, font, &format::ratio(ratio));
            }
        }
        let height = canvas.paragraph(bottom + 22.0, width, Font::NOTE, &failure_key(self.marks()));
        canvas.finish(width, height + 4.0, &self.title)
    }
}
