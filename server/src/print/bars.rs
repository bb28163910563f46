//! Draws a timeline as bars, for a terminal.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::aggregate::{Rows, Table, key};
use crate::escape::escaped;
use crate::query::Counts;
use crate::time::{self, SECOND, Steps};

/// Each part of a bar has its own shade, so that they differ without colour.
const SHADES: [char; 6] = ['█', '▒', '░', '▞', '▄', '╳'];
/// The colour of each shade, as an SGR parameter: cyan, yellow, magenta, green, red and blue.
const COLOURS: [u8; SHADES.len()] = [36, 33, 35, 32, 31, 34];

/// `len` cells of the part of a bar that has the given place in the legend.
fn cells(part: usize, len: u64, has_colour: bool) -> String {
    let cells = String::from(SHADES[part]).repeat(len as usize);
    if has_colour && len > 0 { format!("\x1b[{}m{cells}\x1b[m", COLOURS[part]) } else { cells }
}

fn total(rows: &Rows) -> u64 {
    rows.iter().map(|row| row.1.count).sum()
}

/// Bars that fit in `width`, divided among the commonest keys.
pub fn draw(
    out: &mut impl Write,
    table: &Table,
    steps: Steps,
    counts: &Counts,
    width: usize,
    has_colour: bool,
) -> io::Result<()> {
    let Some(most) = table.steps.iter().map(|step| total(&step.1).max(1)).max() else {
        return Ok(());
    };
    let (legend, has_others) = legend(table, counts.top);
    let label = match steps.len {
        len if len % (86_400 * SECOND) == 0 => "%F",
        len if len % (60 * SECOND) == 0 => "%F %R",
        len if len % SECOND == 0 => "%F %T",
        _ => "%F %T%.3f",
    };
    let digits = most.ilog10() as usize + 1;
    for (start, rows) in &table.steps {
        let start = time::to_timestamp(*start).to_zoned_datetime(steps.zone.clone());
        let label = start.strftime(label).to_string();
        let room = width.saturating_sub(label.len() + digits + 4).max(10) as u64;
        let ends = legend.iter().scan(0, |sum, &key| {
            *sum += rows.iter().find(|row| *row.0 == *key).map_or(0, |row| row.1.count);
            Some(*sum)
        });
        let (mut bar, mut drawn) = (String::new(), 0);
        for (part, end) in ends.chain([total(rows)]).take(SHADES.len()).enumerate() {
            let end = (end * room).div_ceil(most);
            bar += &cells(part, end - drawn, has_colour);
            drawn = end;
        }
        writeln!(out, "{}", format!("{label}  {:digits$} {bar}", total(rows)).trim_end())?;
    }
    write!(out, "a bar is {:#}", jiff::SignedDuration::from_nanos(steps.len))?;
    let name = |key: &[u8]| {
        key::values(key, counts.fields.len()).map(escaped).collect::<Vec<_>>().join(" ")
    };
    let names = legend.iter().map(|key| name(key)).chain(has_others.then(|| "others".into()));
    for (part, name) in names.enumerate().filter(|(_, name)| !name.is_empty()) {
        write!(out, "   {} {name}", cells(part, 1, has_colour))?;
    }
    writeln!(out)
}

/// The keys that have a shade of their own, and whether there are others.
fn legend(table: &Table, top: Option<usize>) -> (Vec<&[u8]>, bool) {
    let mut totals: BTreeMap<&[u8], u64> = BTreeMap::new();
    for (key, tally) in table.steps.iter().flat_map(|step| &step.1) {
        *totals.entry(key).or_default() += tally.count;
    }
    let mut keys: Vec<&[u8]> = totals.keys().copied().collect();
    keys.sort_by_key(|key| std::cmp::Reverse(totals[key]));
    let top = top.unwrap_or(usize::MAX);
    let has_others = keys.len() > SHADES.len().min(top);
    keys.truncate((SHADES.len() - usize::from(has_others)).min(top));
    (keys, has_others)
}
