//! Lists all the lines of a block, as a pattern that matches everywhere selects them.

use std::ops::Range;

use super::pattern::Settings;
use crate::simd::{Kernel, Vector, equal_bits, occupied};
use crate::text::Ones;

pub fn list_all_lines(settings: &Settings, block: &[u8], out: &mut Vec<Range<usize>>) {
    settings.isa.run(AllLines { settings, block, out });
}

struct AllLines<'a> {
    settings: &'a Settings,
    block: &'a [u8],
    out: &'a mut Vec<Range<usize>>,
}

impl Kernel for AllLines<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self, v: V) {
        let Self { settings, block, out } = self;
        let (line_end, mut start) = (settings.line_end, 0);
        for (group, pieces) in block.as_chunks::<64>().0.chunks(64).enumerate() {
            let mut stops = [0; 64];
            for (stops, piece) in stops.iter_mut().zip(pieces) {
                *stops = equal_bits(v, piece, v.splat(line_end.byte()));
            }
            for piece in Ones(occupied(&stops)) {
                for bit in Ones(stops[piece]) {
                    let stop = 64 * (64 * group + piece) + bit;
                    out.push(line_end.text(block, std::mem::replace(&mut start, stop + 1), stop));
                }
            }
        }
        out.extend(
            line_end.lines(&block[start..]).map(|line| start + line.start..start + line.end),
        );
    }
}
