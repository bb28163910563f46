//! Compressed input: whole, concatenated, truncated and corrupt.

use std::io::{Seek, Write};

use crate::support::{Run, Sandbox, assert_same, lines_with, numbered_lines};

const FORMATS: [&str; 5] = ["gzip", "zstd", "xz", "bzip2", "lz4"];

pub fn compress(format: &str, text: impl AsRef<[u8]>) -> Vec<u8> {
    macro_rules! through {
        ($encoder:expr) => {{
            let mut encoder = $encoder;
            encoder.write_all(text.as_ref()).unwrap();
            encoder.finish().unwrap()
        }};
    }
    match format {
        "gzip" => through!(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast())),
        "xz" => through!(liblzma::write::XzEncoder::new(Vec::new(), 0)),
        "bzip2" => through!(bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast())),
        "zstd" => {
            let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
            encoder.include_checksum(true).unwrap();
            through!(encoder)
        }
        "lz4" => {
            let frame = lz4_flex::frame::FrameInfo::new()
                .block_size(lz4_flex::frame::BlockSize::Max64KB)
                .content_checksum(true);
            through!(lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new()))
        }
        _ => panic!("no such format: {format}"),
    }
}

#[test]
fn every_format_is_found_by_its_first_bytes() {
    let sandbox = Sandbox::new();
    let text = numbered_lines(40_000);
    let last = format!("40000:{}:line 40000 even\n", text.rfind("line").unwrap());
    for format in FORMATS {
        let packed = compress(format, &text);
        sandbox.write("log", &packed);
        sandbox.arden(&["odd", "log"]).run().is(lines_with(&text, "odd"), 0);
        sandbox.arden(&["-nb", "--block-size=1000", "-j3", "40000"]).feed(&packed).is(&last, 0);
    }
}

/// A frame with one block, as `lz4 -l` writes it.
fn legacy_lz4(text: impl AsRef<[u8]>) -> Vec<u8> {
    let block = lz4_flex::block::compress(text.as_ref());
    [&b"\x02\x21\x4c\x18"[..], &(block.len() as u32).to_le_bytes(), &block].concat()
}

fn skippable_frame(variant: u8, contents: &str) -> Vec<u8> {
    let len = (contents.len() as u32).to_le_bytes();
    [&[0x50 + variant, 0x2a, 0x4d, 0x18], &len, contents.as_bytes()].concat()
}

#[test]
fn skippable_frames_may_stand_anywhere() {
    let sandbox = Sandbox::new();
    for format in ["zstd", "lz4"] {
        for variant in [0, 1, 15] {
            let [empty, note] = ["", "a note\n"].map(|text| skippable_frame(variant, text));
            let [one, two] = ["a 1\n", "a 2\n"].map(|text| compress(format, text));
            let packed = [&note[..], &empty, &one, &empty, &note, &two, &note].concat();
            sandbox.arden(&["a"]).feed(&packed).is("a 1\na 2\n", 0);
            let cut = sandbox.arden(&["a"]).feed(&packed[..packed.len() - 1]);
            cut.complains("a 1\na 2\n", 2, &["truncated"]);
            sandbox.arden(&["a"]).feed(&note).is("", 1);
            sandbox.arden(&["a"]).feed(&note[..10]).complains("", 2, &["truncated"]);
        }
    }
}

#[test]
fn lz4_frames_of_every_kind_may_follow_each_other() {
    use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};
    let text = numbered_lines(9000);
    let framed = |info| {
        let mut encoder = FrameEncoder::with_frame_info(info, Vec::new());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let linked = FrameInfo::new().block_size(BlockSize::Max64KB).block_mode(BlockMode::Linked);
    let frames = [
        legacy_lz4(&text),
        framed(FrameInfo::new().block_size(BlockSize::Max4MB)),
        framed(linked.block_checksums(true).content_size(Some(text.len() as u64))),
    ];
    let sandbox = Sandbox::new();
    for first in &frames {
        for second in &frames {
            sandbox.arden(&[""]).feed([&first[..], second].concat()).is(text.repeat(2), 0);
        }
    }
}

#[test]
fn an_empty_lz4_block_is_no_end_mark() {
    let (sandbox, packed) = (Sandbox::new(), compress("lz4", "a\n"));
    let (header, rest) = packed.split_at(7);
    let opening = [header, &[0, 0, 0, 0x80]].concat();
    sandbox.arden(&["a"]).feed([&opening, rest].concat()).is("a\n", 0);
    sandbox.arden(&["a"]).feed(&opening).complains("", 2, &["truncated"]);
}

#[test]
fn a_legacy_lz4_block_may_be_longer_than_its_text() {
    let mut text = vec![0; 8 << 20];
    fastrand::Rng::with_seed(1).fill(&mut text);
    text.splice(text.len() - 10.., *b"\nlast line");
    let packed = legacy_lz4(&text);
    assert!(packed.len() > text.len() + 8);
    Sandbox::new().arden(&["last line"]).feed(packed).is("last line\n", 0);
}

#[test]
fn the_legacy_lz4_format_is_read() {
    let packed = legacy_lz4(numbered_lines(500));
    let sandbox = Sandbox::new();
    sandbox.arden(&["-c", "odd"]).feed(&packed).is("250\n", 0);
    for len in [5, 7, 8, 100] {
        sandbox.arden(&["odd"]).feed(&packed[..len]).complains("", 2, &["truncated"]);
    }
}

#[test]
fn every_member_is_read() {
    let sandbox = Sandbox::new();
    for format in FORMATS {
        let packed = ["a 1\na", "", " 2\n", "a 3"].map(|part| compress(format, part)).concat();
        for block_size in ["--block-size=1", "--block-size=4", "--block-size=256K"] {
            sandbox.arden(&[block_size, "a"]).feed(&packed).is("a 1\na 2\na 3\n", 0);
        }
        sandbox.arden(&["-c", ""]).feed(compress(format, "")).is("0\n", 1);
    }
}

#[test]
fn many_compressed_files_keep_their_order() {
    let sandbox = Sandbox::new();
    let mut expected = String::new();
    for index in 0..30 {
        let text = numbered_lines(index * 397 % 3000) + &format!("odd end {index}\n");
        sandbox.write(&format!("logs/{index:02}"), compress(FORMATS[index % 5], &text));
        expected += &lines_with(&text, "odd");
    }
    sandbox.arden(&["-h", "-j4", "--block-size=512", "odd", "logs"]).run().is(expected, 0);
}

#[test]
fn truncation_at_any_byte_is_an_error() {
    let sandbox = Sandbox::new();
    for format in FORMATS {
        let whole = compress(format, "first\n");
        let packed = [whole.clone(), compress(format, "second\n")].concat();
        for len in (10..packed.len()).filter(|&len| len != whole.len()) {
            let ran = sandbox.write("log", &packed[..len]).arden(&["first", "log"]).run();
            let message = format!("arden: log: the {format} data is truncated\n");
            assert_eq!((ran.code, &ran.stderr), (Some(2), &message), "{len} bytes");
            assert!(len < whole.len() || ran.text() == "first\n");
        }
    }
}

#[test]
fn matches_before_a_truncation_are_printed() {
    let sandbox = Sandbox::new();
    let text = numbered_lines(60_000);
    sandbox.write("next", "line last\n");
    for format in FORMATS {
        let packed = compress(format, &text);
        sandbox.write("log", &packed[..packed.len() * 3 / 4]);
        let ran = sandbox.arden(&["-h", "line", "log", "next"]).run();
        assert_eq!(ran.code, Some(2));
        let before = ran.text().strip_suffix("\nline last\n").unwrap();
        assert!(before.len() > text.len() / 3, "{format}");
        assert_same(before.as_bytes(), &text.as_bytes()[..before.len()], format);
    }
}

#[test]
fn a_wrong_checksum_loses_no_match() {
    let sandbox = Sandbox::new();
    let text = numbered_lines(20_000);
    for format in FORMATS {
        let mut packed = compress(format, &text);
        let in_trailer = packed.len() - 3;
        packed[in_trailer] ^= 0x55;
        let ran = sandbox.write("log", packed).arden(&["line", "log"]).run();
        ran.complains(&text, 2, &[&format!("arden: log: the {format} data is corrupt")]);
    }
}

#[test]
fn damage_anywhere_is_an_error() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(1);
    for format in FORMATS {
        let packed = compress(format, numbered_lines(2000));
        for _ in 0..10 {
            let mut damaged = packed.clone();
            let at = rng.usize(100..packed.len() - 20);
            rng.fill(&mut damaged[at..at + 8]);
            let ran = sandbox.write("log", damaged).arden(&["zzzzzz", "log"]).run();
            ran.complains("", 2, &[&format!("arden: log: the {format} data is ")]);
        }
    }
}

#[test]
fn zeros_may_follow_but_other_bytes_may_not() {
    let sandbox = Sandbox::new();
    let members = FORMATS.map(|format| compress(format, "a\n"));
    for packed in members.into_iter().chain([legacy_lz4("a\n")]) {
        let padded = [&packed[..], &[0; 700]].concat();
        sandbox.arden(&["a"]).feed(padded.repeat(2)).is("a\na\n", 0);
        let ran = sandbox.arden(&["a"]).feed([&packed[..], b"appended text\n"].concat());
        ran.complains("a\n", 2, &["corrupt"]);
    }
}

#[test]
fn text_that_only_starts_like_a_signature_is_text() {
    let sandbox = Sandbox::new();
    for text in ["BZh9 is not bzip2\n", "BZh\n", "(\n"] {
        sandbox.arden(&[""]).feed(text).is(text, 0);
    }
    sandbox.arden(&[""]).feed("BZ").is("BZ\n", 0);
}

#[test]
fn null_data_on_compressed_input_gets_one_hint() {
    let sandbox = Sandbox::new();
    sandbox.write("log", compress("gzip", "a\n"));
    let ran = sandbox.arden(&["-zh", "a", "log", "log"]).run();
    ran.complains("a\n\0a\n\0", 0, &["hint: -z"]);
    assert_eq!(ran.stderr.lines().count(), 1);
}

/// A file of a format that can be split, in several parts and large enough for threads.
fn in_parts(format: &str, text: &[u8]) -> Vec<u8> {
    let stream = |text: &[u8]| match format {
        "xz" => {
            let mut builder = liblzma::stream::MtStreamBuilder::new();
            let stream = builder.preset(0).block_size(70_000).encoder().unwrap();
            let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream);
            encoder.write_all(text).unwrap();
            encoder.finish().unwrap()
        }
        "bzip2" => compress(format, text),
        // It puts a skippable frame before each of its own.
        "pzstd" => (text.chunks(50_000))
            .flat_map(|frame| [b"\x50\x2a\x4d\x18\x04\0\0\0size".into(), compress("zstd", frame)])
            .flatten()
            .collect(),
        _ => text.chunks(50_000).flat_map(|member| compress(format, member)).collect(),
    };
    text.chunks(text.len() / 2 + 1).flat_map(stream).collect()
}

#[test]
fn threads_give_the_text_and_the_damage_that_one_decoder_does() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(2);
    let text: String = (0..26_000).map(|_| format!("{:032x}\n", rng.u128(..))).collect();
    for format in ["gzip", "zstd", "pzstd", "xz", "bzip2"] {
        let packed = in_parts(format, text.as_bytes());
        sandbox.write("log", &packed).arden(&["-j3", "", "log"]).run().is(&text, 0);
        for round in 0..9 {
            let mut damaged = packed.clone();
            let at = rng.usize(300_000..packed.len());
            match round {
                0 => damaged.extend([0; 100]),
                1 => damaged.extend(b"more text\n"),
                2 | 3 => damaged.truncate(at),
                4 | 5 => damaged[packed.len() - rng.usize(1..24)] ^= 1,
                _ => damaged[at] ^= 0x10,
            }
            sandbox.write("log", damaged);
            let [one, many] =
                ["-j1", "-j3"].map(|threads| sandbox.arden(&[threads, "", "log"]).run());
            assert_same(&many.stdout, &one.stdout, &format!("{format} {round}"));
            assert_eq!((many.code, many.stderr), (one.code, one.stderr), "{format} {round}");
        }
    }
}

#[test]
fn threads_leave_standard_input_at_its_end() {
    let mut rng = fastrand::Rng::with_seed(4);
    let text: String = (0..26_000).map(|_| format!("{:032x}\n", rng.u128(..))).collect();
    let sandbox = Sandbox::new();
    let packed = in_parts("gzip", text.as_bytes());
    let mut file = std::fs::File::open(sandbox.write("log", &packed).path("log")).unwrap();
    sandbox.arden(&["-j3", "-c", ""]).stdin(file.try_clone().unwrap()).run().is("26000\n", 0);
    assert_eq!(file.stream_position().unwrap(), packed.len() as u64);
}

#[test]
fn a_member_that_is_stored_in_another_is_no_place_to_cut() {
    let mut noise = vec![0; 200_000];
    fastrand::Rng::with_seed(3).fill(&mut noise);
    let text =
        [&b"first\n"[..], &noise, &compress("gzip", "inner\n".repeat(99)), &noise, b"\nlast\n"]
            .concat();
    let mut stored = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    stored.write_all(&text).unwrap();
    let sandbox = Sandbox::new();
    sandbox
        .write("log", stored.finish().unwrap())
        .arden(&["-j3", "-x", "first|inner|last", "log"])
        .run()
        .is("first\nlast\n", 0);
}
