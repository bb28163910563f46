//! What to write in place of the flags of ripgrep 15 that arden lacks, or reads otherwise.

/// The spellings, and how to go on after "for ripgrep's FLAG,".
#[rustfmt::skip]
const ADVICE: &[(&str, &str)] = &[
    ("-t --type --type-add --type-clear --type-list", "write -g '*.EXT': there are no file types"),
    ("-T --type-not", "write -g '!*.EXT': there are no file types"),
    ("--iglob --glob-case-insensitive", "write both cases, as in -g '*.[lL][oO][gG]'"),
    ("--no-hidden", "write -g '!.*'"),
    ("-d", "write --max-depth N"),
    ("-E", "write --encoding NAME"),
    ("-r", "write --replace TEMPLATE"),
    ("-0", "write --null: -0 is -C 0 here"),
    ("--unrestricted --no-ignore-dot --no-ignore-exclude --no-ignore-files --no-ignore-global \
      --ignore-messages --no-ignore-messages --no-ignore-parent --no-ignore-vcs --no-ignore-file-case-insensitive",
        "leave it out: no file is ever ignored"),
    ("--ignore-dot --ignore-exclude --ignore-files --ignore-global --ignore-parent --ignore-vcs \
      --ignore-file --ignore-file-case-insensitive --require-git --no-require-git",
        "write -g '!GLOB': ignore files are not read"),
    ("--max-filesize", "choose the files with find -size, and pass them on with xargs"),
    ("--one-file-system", "choose the files with find -xdev, and pass them on with xargs"),
    ("--sort --sort-files --no-sort-files",
        "leave it out: folders are searched in order of name, and --merge orders lines by time"),
    ("--sortr", "name the files in the order that you want"),
    ("--search-zip", "leave it out: compressed files are always read"),
    ("--no-search-zip", "write -g '!*.gz' to leave compressed files out"),
    ("--pre --pre-glob", "pipe the command's output to arden; compressed files and archives need none"),
    ("--no-encoding", "write --encoding auto"),
    ("--no-binary --no-text", "write -I to skip binary data, or --binary-files=binary for a notice"),
    ("--crlf", "leave it out: CRLF always ends a line"),
    ("--no-crlf", "write -U"),
    ("--case-sensitive", "write --no-ignore-case"),
    ("--pcre2 --engine=pcre2 --auto-hybrid-regex", "write -P; look-around works without it too"),
    ("--pcre2-version", "write --version: PCRE2 is not used"),
    ("--no-unicode --no-pcre2-unicode", "start the pattern with (?-u)"),
    ("--multiline --multiline-dotall",
        "write --records to select whole stack traces, or -z: a match lies within one line"),
    ("--stop-on-nonmatch", "write -m N, or --sorted with --until, to stop early"),
    ("--dfa-size-limit", "write --cache-size BYTES"),
    ("--regex-size-limit", "write --set-memory BYTES"),
    ("-p --pretty", "write --color=always --heading -n"),
    ("--colors", "set GREP_COLORS, such as GREP_COLORS='mt=01;33'"),
    ("--context-separator", "write --group-separator TEXT"),
    ("--no-context-separator", "write --no-group-separator"),
    ("--field-match-separator --field-context-separator --path-separator",
        "write a template, such as --format '{path} {line} {text}'"),
    ("--hyperlink-format --hostname-bin", "leave it out: names are never printed as links"),
    ("--include-zero", "write -c, which prints the zeros too"),
    ("--no-include-zero", "write --count-by path, which prints no zeros"),
    ("--max-columns-preview --no-max-columns-preview", "leave it out: -M always shows the text around the match"),
    ("--passthrough", "write --passthru"),
    ("--block-buffered --no-block-buffered --no-line-buffered",
        "leave it out: output is written in blocks, and never held back"),
    ("--mmap --no-mmap", "leave it out: files are never mapped"),
    ("--no-config", "leave it out: the command reads no configuration"),
    ("--debug --trace", "write --explain for the plan, --stats for figures, or --files for the inputs"),
    ("--generate", "take the man page and completions from a package, which scripts/package makes"),
    ("--messages --unicode --pcre2-unicode --no-auto-hybrid-regex --no-byte-offset --no-column \
      --no-fixed-strings --no-follow --no-glob-case-insensitive --no-invert-match --no-json --no-multiline \
      --no-multiline-dotall --no-one-file-system --no-pcre2 --no-pre --no-stats --no-trim",
        "leave it out, with the flag that it undoes: it asks for the default"),
];

/// `spelling` has its dashes.
pub fn advice(spelling: &str) -> Option<&'static str> {
    let is_listed = |spellings: &str| spellings.split(' ').any(|listed| listed == spelling);
    ADVICE.iter().find(|(spellings, _)| is_listed(spellings)).map(|&(_, advice)| advice)
}
