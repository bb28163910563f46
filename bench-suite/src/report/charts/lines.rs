//! A value against a size, with a labelled line for each engine.

use super::axis::Axis;
use super::canvas::{Canvas, FAINT, Font, GRID, STRIP};
use super::{Chart, Mark, Style, Unit, failure_key, glyph};

const LEFT: f64 = 56.0;
const STRIP_HEIGHT: f64 = 20.0;
const LABEL_HEIGHT: f64 = 14.0;
const BADGE_WIDTH: f64 = 12.0;

pub struct Line {
    pub label: String,
    /// Follows the label, such as the fitted growth.
    pub note: String,
    pub style: Style,
    pub marks: Vec<(f64, Mark)>,
}

pub struct Lines {
    pub title: String,
    pub title_is_code: bool,
    pub subtitle: String,
    pub x_label: String,
    pub unit: Unit,
    pub lines: Vec<Line>,
    /// Joins a line to its failure, which suits only the measure that caused it.
    pub points_at_failures: bool,
    /// Named stretches of the x axis, by their first and last sizes.
    pub bands: Vec<(f64, f64, String)>,
}

/// Where the parts of a chart lie.
struct Frame {
    x: Axis,
    y: Axis,
    right: f64,
    top: f64,
    bottom: f64,
    /// The middle of the strip of failures, which lies on the worse side of the plot.
    strip: f64,
}

/// Moves ascending places apart as little as it can, within bounds.
fn spread_out(places: &mut [f64], gap: f64, (first, last): (f64, f64)) {
    let mut runs: Vec<(f64, usize)> = Vec::new();
    for &place in places.iter() {
        let (mut start, mut count) = (place.clamp(first, last), 1);
        while let Some((earlier, more)) = runs.pop_if(|run| run.0 + gap * run.1 as f64 > start) {
            let shifted = start - gap * more as f64;
            start = (earlier * more as f64 + shifted * count as f64) / (more + count) as f64;
            count += more;
            start = start.min(last - gap * (count - 1) as f64).max(first);
        }
        runs.push((start, count));
    }
    let moved =
        runs.iter().flat_map(|&(start, count)| (0..count).map(move |at| start + gap * at as f64));
    places.iter_mut().zip(moved).for_each(|(place, moved)| *place = moved);
}

impl Lines {
    fn marks(&self) -> impl Iterator<Item = &(f64, Mark)> {
        self.lines.iter().flat_map(|line| &line.marks)
    }

    fn frame(&self, width: f64, top: f64) -> Frame {
        let label =
            |line: &Line| Font::NOTE.width(&line.label) + 0.9 * Font::NOTE.width(&line.note);
        let right = width - 32.0 - self.lines.iter().map(label).fold(0.0, f64::max);
        let bottom = top + (LABEL_HEIGHT * self.lines.len() as f64 + 90.0).max(210.0);
        let room = if self.marks().any(|mark| mark.1.is_err()) { STRIP_HEIGHT + 6.0 } else { 0.0 };
        let (pixels, strip) = match self.unit {
            Unit::Speed => ((bottom - room, top), bottom - STRIP_HEIGHT / 2.0),
            _ => ((bottom, top + room), top + STRIP_HEIGHT / 2.0),
        };
        let values = self.marks().filter_map(|mark| Some(mark.1.as_ref().ok()?.middle));
        let x = Axis::new(Unit::Count, self.marks().map(|mark| mark.0), 2.0, (LEFT, right));
        Frame { x, y: Axis::new(self.unit, values, 12.0, pixels), right, top, bottom, strip }
    }

    fn draw_ground(&self, canvas: &mut Canvas, frame: &Frame) {
        let Frame { right, top, bottom, strip, .. } = *frame;
        let mut left = LEFT;
        for (index, (_, last, name)) in self.bands.iter().enumerate() {
            let next = self.bands.get(index + 1);
            let edge = next.map_or(right, |next| frame.x.place((last * next.0).sqrt()));
            canvas.rectangle((left, edge), (top - 16.0, bottom), ["#eef3fc", "#fafbfe"][index % 2]);
            canvas.path(&[(left, top - 16.0), (left, bottom)], "#a9bfe8", 1.0, "");
            // A narrow band's name is cut to its first word.
            let fits = Font::NOTE.width(name) < edge - left;
            let name = if fits { name } else { name.split(' ').next().unwrap_or_default() };
            let middle = ((left + edge) / 2.0).max(left + Font::NOTE.width(name) / 2.0);
            canvas.text(middle, top - 8.0, Font::NOTE.anchored("middle"), name);
            left = edge;
        }
        for (y, label) in frame.y.ticks(22.0) {
            canvas.path(&[(LEFT, y), (right, y)], GRID, 1.0, "");
            canvas.text(LEFT - 4.0, y, Font::NOTE.anchored("end"), &label);
        }
        if self.marks().any(|mark| mark.1.is_err()) {
            canvas.rectangle(
                (LEFT, right),
                (strip - STRIP_HEIGHT / 2.0, strip + STRIP_HEIGHT / 2.0),
                STRIP,
            );
            canvas.text(
                LEFT - 4.0,
                strip,
                Font { colour: "#b42318", ..Font::NOTE.anchored("end") },
                "failed",
            );
        }
        canvas.path(&[(LEFT, bottom), (right, bottom)], FAINT, 1.0, "");
        for (x, label) in frame.x.ticks(36.0) {
            canvas.path(&[(x, bottom), (x, bottom + 4.0)], FAINT, 1.0, "");
            canvas.text(x, bottom + 12.0, Font::NOTE.anchored("middle"), &label);
        }
        canvas.text(
            (LEFT + right) / 2.0,
            bottom + 27.0,
            Font::NOTE.anchored("middle"),
            &self.x_label,
        );
    }

    fn draw_line(&self, canvas: &mut Canvas, frame: &Frame, line: &Line) {
        let Style { colour, is_bold, is_dashed, .. } = line.style;
        let values =
            line.marks.iter().filter_map(|(size, mark)| Some((*size, mark.as_ref().ok()?)));
        let points: Vec<_> = values
            .clone()
            .map(|(size, value)| (frame.x.place(size), frame.y.place(value.middle)))
            .collect();
        canvas.path(
            &points,
            colour,
            if is_bold { 3.0 } else { 1.4 },
            if is_dashed { "5 3" } else { "" },
        );
        for ((size, value), &(x, y)) in values.zip(&points) {
            let (low, high) = (frame.y.place(value.ends.0), frame.y.place(value.ends.1));
            if (low - high).abs() > 4.0 {
                canvas.path(&[(x, low), (x, high)], colour, 1.0, "");
            }
            let hint = format!("{} at {size}: {}", line.label, self.unit.show(value.middle));
            canvas.marker((x, y), if is_bold { 3.6 } else { 2.6 }, line.style, &hint);
        }
    }

    fn draw_failures(&self, canvas: &mut Canvas, frame: &Frame) {
        let mut failures = Vec::new();
        for line in &self.lines {
            for (index, (size, mark)) in line.marks.iter().enumerate() {
                let before = line.marks[..index]
                    .last()
                    .and_then(|(size, mark)| Some((*size, mark.as_ref().ok()?)));
                failures.extend(
                    mark.as_ref().err().map(|failure| (*size, failure, line.style, before)),
                );
            }
        }
        failures.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut places: Vec<f64> =
            failures.iter().map(|failure| frame.x.place(failure.0)).collect();
        spread_out(&mut places, BADGE_WIDTH, (LEFT + 6.0, frame.right - 6.0));
        for ((_, failure, style, before), x) in failures.into_iter().zip(places) {
            if let Some((size, value)) = before.filter(|_| self.points_at_failures) {
                let from = (frame.x.place(size), frame.y.place(value.middle));
                canvas.path(&[from, (x, frame.strip)], style.colour, 1.0, "2 3");
            }
            canvas.badge((x, frame.strip), style, glyph(failure));
        }
    }

    /// Puts each label level with its line's end, or with the strip if the line ended there.
    fn draw_labels(&self, canvas: &mut Canvas, frame: &Frame) {
        let end = |line: &Line| match line.marks.last() {
            Some((size, Ok(value))) => (frame.y.place(value.middle), *size),
            other => (frame.strip, other.map_or(0.0, |mark| mark.0)),
        };
        let largest = self.marks().map(|mark| mark.0).fold(0.0, f64::max);
        let mut lines: Vec<&Line> = self.lines.iter().collect();
        lines.sort_by(|a, b| end(a).partial_cmp(&end(b)).unwrap_or(std::cmp::Ordering::Equal));
        let mut places: Vec<f64> = lines.iter().map(|line| end(line).0).collect();
        spread_out(&mut places, LABEL_HEIGHT, (frame.top + 6.0, frame.bottom));
        for (line, y) in lines.into_iter().zip(places) {
            let (Style { colour, is_bold, .. }, x) = (line.style, frame.right + 16.0);
            match line.marks.last() {
                Some((_, Err(failure))) => canvas.badge((x, y), line.style, glyph(failure)),
                _ => {
                    if end(line).1 == largest {
                        canvas.path(
                            &[(frame.right - 2.0, end(line).0), (x - 6.0, y)],
                            colour,
                            0.6,
                            "",
                        );
                    }
                    canvas.marker((x, y), 3.4, line.style, &line.label);
                }
            }
            let label = format!("{} {}", line.label, line.note);
            canvas.text(x + 9.0, y, Font { colour, is_bold, ..Font::NOTE }, &label);
        }
    }
}

impl Chart for Lines {
    fn title(&self) -> &str {
        &self.title
    }

    fn usual_width(&self) -> f64 {
        510.0
    }

    fn draw(&self, width: f64) -> String {
        let mut canvas = Canvas::default();
        let font = Font { is_code: self.title_is_code, ..Font::TITLE };
        let below = canvas.paragraph(4.0, width, font, &self.title);
        let below = canvas.paragraph(below, width, Font::NOTE, &self.subtitle);
        let frame = self.frame(width, below + if self.bands.is_empty() { 8.0 } else { 24.0 });
        self.draw_ground(&mut canvas, &frame);
        self.draw_failures(&mut canvas, &frame);
        // The first line is arden's, which must not be hidden.
        self.lines.iter().rev().for_each(|line| self.draw_line(&mut canvas, &frame, line));
        self.draw_labels(&mut canvas, &frame);
        let key = failure_key(self.marks().map(|mark| &mark.1));
        let height = canvas.paragraph(frame.bottom + 35.0, width, Font::NOTE, &key);
        canvas.finish(width, height + 4.0, &self.title)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_labels_part_and_lone_ones_stay() {
        let mut places = [0.0, 1.0, 50.0, 70.0, 70.0, 99.0, 100.0];
        spread_out(&mut places, 10.0, (0.0, 100.0));
        assert_eq!(places, [0.0, 10.0, 50.0, 65.0, 75.0, 90.0, 100.0]);
    }
}
