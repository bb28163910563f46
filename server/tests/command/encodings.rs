//! Byte order marks, other encodings, line ends and odd bytes.

use crate::compression::compress;
use crate::support::{Run, Sandbox, lines_with, numbered_lines};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn a_utf8_mark_is_skipped_but_counted() {
    let sandbox = Sandbox::new();
    let text = format!("\u{feff}{}", numbered_lines(50));
    sandbox.write("log", &text);
    for block_size in ["--block-size=1", "--block-size=20", "--block-size=256K"] {
        let expected = format!("3:line 1 odd\n{}:line 49 odd\n", text.find("line 49").unwrap());
        sandbox.arden(&[block_size, "-b", "^line (1|49) ", "log"]).run().is(expected, 0);
    }
    sandbox.arden(&["-c", ""]).feed("\u{feff}").is("0\n", 1);
}

#[test]
fn utf16_with_a_mark_is_decoded() {
    let sandbox = Sandbox::new();
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let input = utf16("\u{feff}é 𝄞\r\nb 𝄞\r\n", to_bytes);
        for block_size in ["--block-size=1", "--block-size=256K"] {
            sandbox.arden(&[block_size, "-b", "𝄞$"]).feed(&input).is("0:é 𝄞\r\n9:b 𝄞\r\n", 0);
        }
        sandbox.arden(&["^b"]).feed(compress("gzip", &input)).is("b 𝄞\r\n", 0);
    }
    let text = numbered_lines(50_000);
    sandbox.write("log", utf16(&format!("\u{feff}{text}"), u16::to_le_bytes));
    sandbox.arden(&["odd", "log"]).run().is(lines_with(&text, "odd"), 0);
}

#[test]
fn a_character_that_is_cut_off_is_replaced_wherever_the_block_ends() {
    let sandbox = Sandbox::new();
    for len in 0..40 {
        let line = "a".repeat(len);
        sandbox.write(
            "log",
            [utf16(&format!("\u{feff}{line}"), u16::to_le_bytes), vec![b'b']].concat(),
        );
        sandbox.arden(&["--block-size=13", "", "log"]).run().is(format!("{line}\u{fffd}\n"), 0);
    }
}

#[test]
fn an_encoding_can_be_named_or_turned_off() {
    let sandbox = Sandbox::new();
    sandbox.arden(&["--encoding=latin1", "é"]).feed(b"caf\xe9\n").is("café\n", 0);
    sandbox
        .arden(&["--encoding=utf-16le", "b"])
        .feed(utf16("a\nb\n", u16::to_le_bytes))
        .is("b\n", 0);
    sandbox.arden(&["--encoding=latin1", "é"]).feed("\u{feff}café\n").is("café\n", 0);
    sandbox.arden(&["--encoding=utf-8", "a"]).feed(b"a\xff\n").is(b"a\xff\n", 0);
    sandbox.arden(&["--encoding=none", "a"]).feed("\u{feff}a\n").is("\u{feff}a\n", 0);
}

#[test]
fn pattern_files_work_as_editors_save_them() {
    let sandbox = Sandbox::new();
    let files = [
        "é\r\nb\r\n".into(),
        "\u{feff}é\nb".into(),
        utf16("\u{feff}é\r\nb", u16::to_le_bytes),
        utf16("\u{feff}é\nb\n", u16::to_be_bytes),
    ];
    for contents in files {
        sandbox
            .write("patterns", contents)
            .arden(&["-xf", "patterns"])
            .feed("é\nc\nb\n")
            .is("é\nb\n", 0);
    }
}

#[test]
fn crlf_is_one_line_end_in_every_kind_of_output() {
    let sandbox = Sandbox::new();
    let input = "a\r\nb\r\n\r\nc\rd\r\ne\r";
    for block_size in ["--block-size=2", "--block-size=256K"] {
        sandbox.arden(&[block_size, "-v", "^b$"]).feed(input).is("a\r\n\r\nc\rd\r\ne\r\n", 0);
        sandbox
            .arden(&[block_size, "-n", "-C1", "^$"])
            .feed(input)
            .is("2-b\r\n3:\r\n4-c\rd\r\n", 0);
        sandbox.arden(&[block_size, "-o", ".$"]).feed(input).is("a\nb\nd\n\r\n", 0);
    }
}

#[test]
fn binary_data_is_text_unless_a_flag_says_otherwise() {
    let sandbox = Sandbox::new();
    let input = b"a\0\x1b\xff\n";
    sandbox.arden(&["a"]).feed(input).is(input, 0);
    sandbox.arden(&["-I", "a"]).feed(input).is("", 1);
    sandbox.arden(&["--binary-files=binary", "a"]).feed(input).complains(
        "",
        0,
        &["binary file matches"],
    );
}
