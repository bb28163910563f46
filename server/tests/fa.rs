//! Runs the `arden-fa` program.

#[allow(dead_code)] // The command's tests use the rest.
#[path = "command/support.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::{Value, json};
use support::{Ran, Run, Sandbox};

const FA: &str = env!("CARGO_BIN_EXE_arden-fa");
const STAGES: [&str; 4] = ["thompson", "nfa", "subset", "minimal"];

impl Sandbox {
    fn fa(&self, arguments: &[&str]) -> Ran {
        self.command(FA, arguments).run()
    }

    /// The output of a run that must end with the given status.
    fn says(&self, code: i32, arguments: &[&str]) -> String {
        let ran = self.fa(arguments);
        let stdout = String::from_utf8(ran.stdout).unwrap();
        assert_eq!(ran.code, Some(code), "{arguments:?}: {stdout}{}", ran.stderr);
        stdout
    }

    fn objects(&self, code: i32, arguments: &[&str]) -> Vec<Value> {
        self.says(code, arguments).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn complains(&self, code: i32, arguments: &[&str], expected: &str) {
        let ran = self.fa(arguments);
        assert!(ran.code == Some(code) && ran.stderr.contains(expected), "{arguments:?}: {ran:?}");
    }
}

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[test]
fn minimal_automata_have_their_known_sizes() {
    let sandbox = Sandbox::new();
    let states = |arguments: &[&str]| {
        let shown = sandbox.objects(0, &[&["show", "--format", "json"], arguments].concat());
        shown[0]["states"].as_array().unwrap().len()
    };
    assert_eq!(states(&["(a|b)*abb"]), 4);
    for n in [0, 1, 2, 5, 9] {
        for method in ["hopcroft", "table"] {
            assert_eq!(
                states(&["--alphabet", "ab", "--method", method, &format!(".*a.{{{n}}}")]),
                2 << n
            );
        }
    }
}

#[test]
fn textbook_exercises_come_out_right() {
    let sandbox = Sandbox::new();
    sandbox.write("five", "a b\n->0 1 2\n1 4 2\n2 3 2\n3 4 0\n*4 4 4\n");
    for method in ["hopcroft", "table"] {
        let shown = sandbox.objects(0, &["show", "@five", "--format", "json", "--method", method]);
        assert_eq!(shown[0]["sets"], json!({"0": ["0", "2"], "1": ["1", "3"], "4": ["4"]}));
    }
    sandbox.write("three", "a b\n->0 1 0\n1 2 0\n*2 2 0\n");
    for flags in [&[][..], &["--steps"]] {
        let solved = sandbox.says(0, &[&["regex", "@three"], flags].concat());
        sandbox.says(0, &["equiv", solved.lines().last().unwrap(), "(b|ab|aaa*b)*aaa*"]);
    }
    sandbox.says(0, &["equiv", "--textbook", "ε+1(01)*(ε+0)+0(10)*(ε+1)", "(1+ε)(01)*(0+ε)"]);
    for flags in [&[][..], &["--alphabet", "ab"]] {
        let complement = sandbox.says(0, &[&["complement", "(a|b)*aa(a|b)*"], flags].concat());
        sandbox.says(0, &["run", complement.trim_end(), "aba"]);
        sandbox.says(1, &["run", complement.trim_end(), "baa"]);
    }
}

#[test]
fn what_is_written_can_be_read_back() {
    let sandbox = Sandbox::new();
    let patterns = [
        r#"[ #|,;"\[\]{}\\'*+>-]x|#| |,|;a|"b|\[c|\]d|\{e|\}f|\\g|'h|\*i|-j|\|k"#,
        r"^\b\w+\B.\n?$|(?s:.)\d|ελAS∅→\x00\u00A0",
        "@a|-b",
        "",
        r"[^\s\S]",
    ];
    for pattern in patterns {
        let shows = STAGES.into_iter().flat_map(|stage| {
            ["table", "json"].map(|format| vec!["show", "--stage", stage, "--format", format])
        });
        let operand =
            if pattern.starts_with('@') { format!(r"\{pattern}") } else { pattern.into() };
        for command in shows.chain([vec!["grammar"]]) {
            sandbox.write("file", sandbox.says(0, &[&command[..], &[&operand]].concat()));
            sandbox.says(0, &["equiv", "@file", &operand]);
        }
        sandbox.says(
            0,
            &["equiv", sandbox.says(0, &["regex", &operand]).trim_end_matches('\n'), &operand],
        );
    }
}

#[test]
fn a_left_regular_grammar_with_no_strings_has_a_start() {
    let sandbox = Sandbox::new();
    sandbox.write("grammar", "S -> Sa | ∅\n");
    sandbox.write("table", sandbox.says(0, &["show", "--stage", STAGES[0], "@grammar"]));
    sandbox.says(0, &["equiv", "@table", r"[^\s\S]"]);
}

#[test]
fn files_are_read_in_the_forms_that_people_write() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [Vec<u8>; 12] = [
        r#"{"states":[0,1,2],"start":[0,2],"accept":[1],"edges":[[0,"a",0],[0,"",2],[2,"b",1],[1,"c",1]]}"#.into(),
        "# a comment\r\n δ  a  b c ε\r\n→ p {p} ∅ - q\r\n\r\nq - r - -\r\n* r - - r - # last".into(),
        "\u{feff},a,b,c,\n->p,p,\"q,r\",,\n*q,,,q\nr,,,\n,,,\n".into(),
        "\"state\";\"a\";\"b\";\"c\"\n\"->p\";\"p\";\"q\";\"\"\n\"*q\";\"\";\"\";\"q\"\n".into(),
        "\ta\tb\tc\n->p\tp\tq\t\n*q\t\t\tq\n".into(),
        "| | a | b | c |\n|---|---|---|---|\n| -> p | p | q | |\n| * q | | | q |\n".into(),
        utf16("\u{feff}a b c\r\n->p p q -\r\n*q - - q\r\n"),
        "S -> aS | bT\nT -> cT | ε\n".into(),
        "S -> aS | B\nB -> b | bcC\n  | bc\nC -> c C | c".into(),
        "S → Sc | Ab\nA → Aa | ε".into(),
        "<start> ::= 'a' <start> | \"b\" <rest>\n<rest> ::= [c] <rest> | \"\"\n".into(),
        "word -> a word | b tail # a comment\ntail -> c tail | λ".into(),
    ];
    for file in files {
        Sandbox::new().write("file", file).says(0, &["equiv", "@file", "a*bc*"]);
    }
}

#[test]
fn a_bad_file_gets_its_line_and_the_cause() {
    let json = |edges: &str| {
        format!("{{\"states\":[\"A\"],\"start\":[\"A\"],\n\"accept\":[],\"edges\":[\n{edges}]}}")
    };
    let cases = [
        (json(r#"["A","a","B"]"#), r#"3: the state "B" is not in "states""#),
        (json(r#"["A","ab","A"]"#), "3: the label ab is neither"),
        (json(r#"["A","a"]"#), "3: an edge must be"),
        (json("["), "3: this is not JSON"),
        (json(r#"],"start":["#), r#"3: the key "start" is repeated"#),
        (r#"{"states":[]}"#.into(), r#"1: the key "start" is missing"#),
        ("a b\n->p p\n".into(), "2: the row has 1 cell for 2 labels"),
        ("a\n->p p\n\nq r\n".into(), "4: the state r has no row"),
        ("a\n->p p\np p\n".into(), "3: the state p already has a row, on line 2"),
        ("a\n*p p\n".into(), "1: there is no start state"),
        ("a\n->p {p\n".into(), "2: { is not closed"),
        ("S -> aS\nS -> aSb\n".into(), "2: the grammar is not regular"),
        (
            "S -> aS\n\nS -> Sb\n".into(),
            "3: the grammar is not regular: this production is left-regular",
        ),
        ("S -> a |\n".into(), "1: an alternative is blank"),
        ("S -> SS\n".into(), "1: the grammar is not regular"),
        ("S -> aT\n".into(), "1: the nonterminal T has no production"),
        ("S -> a\nS a\n".into(), "2: there is no arrow"),
        (String::new(), "1: the file holds no automaton"),
        ("a\n->p \0".into(), "2: this is not UTF-8"),
    ];
    for (file, expected) in cases {
        Sandbox::new().write("bad", file).complains(
            2,
            &["show", "@bad"],
            &format!("arden-fa: bad:{expected}"),
        );
    }
    Sandbox::new().complains(2, &["show", "@missing"], "missing: No such file");
    Sandbox::new().complains(2, &["show", "a(b"], "never closed");
}

#[test]
fn what_cannot_be_handled_is_undecided() {
    let sandbox = Sandbox::new();
    let long = "a".repeat(40);
    let cases: [(&[&str], &str); 8] = [
        (&["show", "--max-states", "100", ".*a.{9}"], "cap of 100 states"),
        (&["equiv", "--max-states", "100", ".*a.{9}", ".*a.{9}|.*aa.{8}"], "cap of 100 states"),
        (&["equiv", "a(?=b)", "a"], "look-around"),
        (&["subset", "a++", "a*"], "atomic"),
        (&["regex", r"(a)\1"], "back-references"),
        (&["examples", r"(?-u:\xE9)"], "raw byte"),
        (&["run", "--by", "depth", "--max-steps", "9999", "(a*)*b", &long], "step limit of 9999"),
        (&["show", "--format", "svg", ".*a.{9}"], "at most 400"),
    ];
    for (arguments, reason) in cases {
        sandbox.complains(3, arguments, "undecided: ");
        sandbox.complains(3, arguments, reason);
    }
    sandbox.says(1, &["run", "--by", "breadth", "(a*)*b", &long]);
    let nested = format!("(a{}|])*cc", "*".repeat(25));
    assert!(sandbox.says(3, &["redos", "--max-states", "100", &nested]).contains("undecided"));
}

#[test]
fn lint_reads_rules_as_the_command_does() {
    let sandbox = Sandbox::new();
    let findings = |code, arguments: &[&str]| -> Vec<String> {
        let objects = sandbox.objects(code, &[&["lint", "--json"], arguments].concat());
        let words = |object: &Value| {
            ["rule", "finding", "other"]
                .map(|key| object[key].as_str().unwrap_or_default())
                .join(" ")
        };
        objects.iter().map(|object| words(object).trim_end().into()).collect()
    };
    sandbox.write("f", "a+b\r\nab\r\nAB\r\n");
    assert_eq!(findings(1, &["-f", "f"]), ["f:2 repeats f:1"]);
    assert_eq!(findings(1, &["f"]), ["f:2 repeats f:1"]);
    assert_eq!(findings(1, &["-i", "-f", "f"]), ["f:2 repeats f:1", "f:3 repeats f:1"]);
    assert_eq!(findings(1, &["-x", "-f", "f"]), ["f:2 covered f:1"]);
    assert!(findings(0, &["-G", "-f", "f"]).is_empty());
    // A line holds no line feed, but it may hold bytes that are in no class of characters.
    assert_eq!(
        findings(1, &["-e", r"[\n]", "-e", "^.*$"]),
        ["1 matches-nothing", "2 matches-every-line"]
    );
    assert_eq!(findings(1, &["-e", "a.", "-e", r"a[\x00-\x{10FFFF}]"]), ["2 covered 1"]);
    // Only the look-ahead is in the way, and only where an example does not settle it.
    assert_eq!(
        findings(3, &["-e", "a(?!b)c", "-e", "xac", "-e", "ab"]),
        ["1 undecided", "2 undecided"]
    );
    assert_eq!(findings(2, &["-e", "a(", "-e", "b", "-e", "bb"]), ["1 invalid", "3 covered 2"]);
    sandbox.write("defs", "D [0-9]\n").write("named", "two %{D}{2}\none %{D}\n");
    assert_eq!(findings(1, &["--defs", "defs", "named"]), ["two covered one"]);
    sandbox.write("named", "one a\none b\ntwo c\n").complains(2, &["lint", "named"], "named:2");
}

#[test]
fn lex_names_the_place_where_it_stops_and_never_rereads() {
    let sandbox = Sandbox::new();
    sandbox
        .write("rules", "comment ^#.*$\nnumber %{INT}\nword \\w+\nblank \\s+\n")
        .write("text", "#x\r\né1 -12 #");
    let ran = sandbox.fa(&["lex", "--skip", "blank", "rules", "text"]);
    assert_eq!(
        String::from_utf8(ran.stdout).unwrap(),
        "1:1\tcomment\t\"#x\"\n2:1\tword\t\"é1\"\n2:4\tnumber\t\"-12\"\n"
    );
    assert_eq!((ran.code, &*ran.stderr), (Some(1), "arden-fa: text:2:8: no rule matches \"#\"\n"));
    // Looking ahead to the end for every token would take hours.
    sandbox.write("rules", "one a\nmany a+b\n").write("text", "a".repeat(1_000_000));
    assert_eq!(sandbox.says(0, &["lex", "--skip", "one", "rules", "text"]), "");
    sandbox.write("rules", "fine a\nbad (\n").complains(
        2,
        &["lex", "rules", "text"],
        "rules:2: bad: error",
    );
}

#[test]
fn redos_reports_every_pattern_of_a_file() {
    let sandbox = Sandbox::new();
    let reports = sandbox
        .write("f", "^a+b\na+b\n^x(a+)+$\n(a)\\1\n")
        .objects(1, &["redos", "--json", "-f", "f"]);
    let verdicts: Vec<_> =
        reports.iter().map(|report| report["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, ["linear", "polynomial", "exponential", "undecided"]);
    let part = |key: &str| reports[2][key].as_str().unwrap();
    let pumped = part("pump").repeat(reports[2]["repeats"].as_u64().unwrap() as usize);
    assert_eq!(part("input"), [part("prefix"), &pumped, part("suffix")].concat());
    assert_eq!(sandbox.says(0, &["redos", "-?abc"]), "linear\n");
}

/// In a `console` block, `$ cat FILE` gives a file, and any other command must print what follows it.
#[test]
fn the_manual_shows_what_the_program_prints() {
    let sandbox = Sandbox::new();
    let manual = fs::read_to_string(project().join("docs/automata.md")).unwrap();
    let blocks =
        manual.split("```console").skip(1).map(|block| block.split("\n```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(examples.len() > 10);
    for example in examples {
        let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
        if let Some(file) = command.strip_prefix("cat ") {
            sandbox.write(file, expected);
            continue;
        }
        let ran = sandbox.command("sh", &["-c", &command.replace("arden-fa", "\"$0\""), FA]).run();
        assert_eq!(
            (String::from_utf8(ran.stdout).unwrap() + &ran.stderr).trim_end(),
            expected,
            "{command}"
        );
    }
    for stage in STAGES {
        let picture =
            fs::read_to_string(project().join(format!("docs/automata/{stage}.svg"))).unwrap();
        assert_eq!(
            sandbox.says(0, &["show", "(a|b)*abb", "--stage", stage, "--format", "svg"]),
            picture
        );
    }
}

#[test]
#[ignore = "needs ARDEN_SHARED"]
fn real_rule_files_are_nearly_all_decided() {
    let data = PathBuf::from(env::var_os("ARDEN_SHARED").unwrap()).join("data");
    for (command, file) in
        [(&["lint", "-E"][..], "logcheck/server.rules"), (&["redos"], "uap/regexes.txt")]
    {
        let path = data.join(file);
        let reports = Sandbox::new()
            .objects(1, &[command, &["--json", "-f", path.to_str().unwrap()]].concat());
        let undecided = reports.iter().filter(|report| report.get("reason").is_some()).count();
        let rules = fs::read_to_string(path).unwrap().lines().count();
        assert!(undecided * 20 < rules, "{file}: {undecided} of {rules} are undecided");
    }
}
