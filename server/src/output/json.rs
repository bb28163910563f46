//! One JSON object for each selected line.

use std::io::{self, Write};
use std::ops::Range;

use arden_engine::Scratch;
use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;

use crate::query::Query;
use crate::scan::{Batch, Format, Needs, Out, Row};

/// Matches are found for this much text at a time, and kept until their lines are written.
/// Those of a longer line are written as they are found.
const SPAN_GROUP: usize = 32 << 10;

pub struct Json {
    /// Adds where the matches are.
    pub spans: bool,
}

impl Format for Json {
    fn needs(&self) -> Needs {
        Needs { single_lines: true, line_numbers: true, rules: true }
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        let path = serde_json::Value::from(String::from_utf8_lossy(&batch.input.name));
        let mut writer = Writer {
            query,
            batch,
            scratch,
            out,
            opening: format!("{{\"path\":{path},\"line\":"),
            last_rule: None,
            spans: Vec::new(),
            spans_until: 0,
        };
        for row in batch.rows(query) {
            // `Out` keeps its own failures, and there are no others.
            if let Some(line) = row.selected
                && (writer.object(&row, line, self.spans).is_err() || writer.out.is_closed())
            {
                break;
            }
        }
        false
    }
}

struct Writer<'a, 'out> {
    query: &'a Query,
    batch: &'a Batch,
    scratch: &'a mut Scratch,
    out: &'a mut Out<'out>,
    opening: String,
    /// The rule named last, with its name as JSON.
    last_rule: Option<(usize, String)>,
    /// The matches not yet written, last first, each with its line.
    spans: Vec<(usize, Range<usize>)>,
    /// The first line whose matches are not in `spans`.
    spans_until: usize,
}

impl Writer<'_, '_> {
    fn object(&mut self, row: &Row, line: usize, has_spans: bool) -> io::Result<()> {
        self.out.push(self.opening.as_bytes());
        self.out.push_number(row.number);
        self.out.push(b",\"offset\":");
        self.out.push_number(row.offset);
        self.rules(line);
        if let Ok(text) = str::from_utf8(row.text) {
            self.out.push(b",\"text\":");
            serde_json::to_writer(&mut *self.out, text)?;
        } else {
            write!(self.out, ",\"base64\":\"{}\"", Base64Display::new(row.text, &STANDARD))?;
        }
        if has_spans {
            self.out.push(b",\"matches\":[");
            if !self.query.invert {
                self.matches(line);
            }
            self.out.push(b"]");
        }
        self.fields(row, line)?;
        self.out.push(b"}\n");
        Ok(())
    }

    fn rules(&mut self, line: usize) {
        self.out.push(b",\"rules\":[");
        for (position, rule) in self.batch.rules(self.query, line).enumerate() {
            if position > 0 {
                self.out.push(b",");
            }
            self.last_rule.take_if(|(last, _)| *last != rule);
            let name = || (rule, serde_json::Value::from(self.query.names.get(rule)).to_string());
            self.out.push(self.last_rule.get_or_insert_with(name).1.as_bytes());
        }
        self.out.push(b"]");
    }

    fn matches(&mut self, line: usize) {
        let Self { query, batch, scratch, out, spans, .. } = self;
        let ahead = &batch.lines()[line..];
        let start = ahead[0].start;
        let mut opening: &[u8] = b"[";
        let mut write = |found: Range<usize>| {
            if !found.is_empty() {
                out.push(std::mem::replace(&mut opening, b",["));
                out.push_number((found.start - start) as u64);
                out.push(b",");
                out.push_number((found.end - start) as u64);
                out.push(b"]");
            }
        };
        if line >= self.spans_until {
            let group = ahead.partition_point(|other| other.end - start <= SPAN_GROUP);
            if group == 0 {
                return query.rules.find_in_lines(
                    scratch,
                    batch.text(),
                    &ahead[..1],
                    |_, found| write(found),
                );
            }
            let keep = |index, found| spans.push((line + index, found));
            query.rules.find_in_lines(scratch, batch.text(), &ahead[..group], keep);
            spans.reverse();
            self.spans_until = line + group;
        }
        while let Some((_, found)) = spans.pop_if(|(owner, _)| *owner == line) {
            write(found);
        }
    }

    /// The named groups of each rule's first match. Where rules share a name, the first wins.
    fn fields(&mut self, row: &Row, line: usize) -> io::Result<()> {
        let rules = &self.query.rules;
        let mut fields: Vec<(&str, Range<usize>)> = Vec::new();
        let mut has_groups = false;
        for rule in self.batch.rules(self.query, line) {
            if rules.field_names(rule).next().is_none() {
                continue;
            }
            has_groups = true;
            rules.captures(self.scratch, row.text, Some(rule), |captures| {
                for name in rules.field_names(rule) {
                    if let Some(range) = captures.name(name)
                        && fields.iter().all(|(known, _)| *known != name)
                    {
                        fields.push((name, range));
                    }
                }
                false
            });
        }
        if has_groups {
            self.out.push(b",\"fields\":{");
            for (position, (name, range)) in fields.into_iter().enumerate() {
                self.out.push(if position > 0 { b"," } else { b"" });
                serde_json::to_writer(&mut *self.out, name)?;
                self.out.push(b":");
                serde_json::to_writer(&mut *self.out, &String::from_utf8_lossy(&row.text[range]))?;
            }
            self.out.push(b"}");
        }
        Ok(())
    }
}
