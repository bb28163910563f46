//! Writes a generated log to standard output.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use arden_datasets::{Kind, write_log};

const USAGE: &str = "\
usage: arden-datasets [--kind mixed|syslog|access|java|json] [--seed N] SIZE

Writes whole records to standard output until there are SIZE bytes. SIZE may end in K, M or G
(powers of 1024). The defaults are --kind mixed and --seed 1.";

struct Request {
    kind: Kind,
    seed: u64,
    size: u64,
}

fn parse_size(text: &str) -> Option<u64> {
    let (digits, shift) = [('K', 10), ('M', 20), ('G', 30)]
        .into_iter()
        .find_map(|(suffix, shift)| Some((text.strip_suffix(suffix)?, shift)))
        .unwrap_or((text, 0));
    digits.parse::<u64>().ok()?.checked_mul(1 << shift)
}

fn parse_request(arguments: &[String]) -> Result<Request, String> {
    let (mut kind, mut seed, mut size) = (Kind::Mixed, 1, None);
    let mut arguments = arguments.iter();
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--kind" => {
                let name = value()?;
                kind = Kind::from_name(name).ok_or(format!("{name:?} is not a kind of log"))?;
            }
            "--seed" => {
                let text = value()?;
                seed = text.parse().map_err(|_| format!("{text:?} is not a seed"))?;
            }
            text if size.is_some() || text.starts_with('-') => {
                return Err(format!("unexpected argument {text:?}"));
            }
            text => size = Some(parse_size(text).ok_or(format!("{text:?} is not a size"))?),
        }
    }
    Ok(Request { kind, seed, size: size.ok_or("a size is needed")? })
}

fn run(arguments: &[String]) -> Result<(), String> {
    let Request { kind, seed, size } =
        parse_request(arguments).map_err(|problem| format!("{problem}\n{USAGE}"))?;
    match write_log(io::stdout().lock(), kind, seed, size) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.to_string()),
        _ => Ok(()),
    }
}

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1);
    let arguments: Vec<_> = arguments.map(|text| text.to_string_lossy().into_owned()).collect();
    if arguments.iter().any(|argument| argument == "--help" || argument == "-h") {
        println!("{USAGE}");
    } else if let Err(problem) = run(&arguments) {
        eprintln!("arden-datasets: {problem}");
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}
