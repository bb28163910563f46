//! Measures what more threads gain, and the share of the work that they cannot divide.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::race::timed;
use crate::report::document::{Block, Table, paragraph, plain};
use crate::report::format;
use crate::workload::{self, Section, inputs, scale};

const TURNS: usize = 5;
const RULES: u64 = 1000;
const PREDICTED_CORES: [f64; 2] = [16.0, 64.0];
const ADDRESS: &str = r"([0-9]{1,3}\.){3}[0-9]{1,3}";

/// What is done, its arguments, and whether the log comes through a pipe.
const JOBS: [(&str, &[&str], bool); 7] = [
    ("Count a word", &["-c", "ERROR"], false),
    ("Count addresses", &["-c", ADDRESS], false),
    ("Count four words of five letters", &["-c", r"\w{5}\s+\w{5}\s+\w{5}\s+\w{5}"], false),
    ("Count by 1,000 rules", &["-c", "-f", "rules"], false),
    ("Print and number few lines", &["-n", "FATAL|panic"], false),
    ("Print and number many lines", &["-n", "INFO"], false),
    ("Count addresses in a pipe", &["-c", ADDRESS], true),
];

/// Runs arden into a pipe that is drained, and gives what it says on standard error.
fn run(arden: &Path, folder: &Path, arguments: &[&str], is_piped: bool) -> Result<String> {
    let feed = if is_piped { "cat log | \"$@\"" } else { "\"$@\" log" };
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{feed} | cat >/dev/null"), "sh"]).arg(arden).args(arguments);
    let output = shell.current_dir(folder).stdout(Stdio::null()).output()?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    ensure!(!said.starts_with("arden:"), "{said}");
    Ok(said)
}

/// The figure after `label` in the output of `--stats`, as a share of 1.
fn share(stats: &str, label: &str) -> Option<f64> {
    Some(stats.split_once(label)?.1.split_once('%')?.0.parse::<f64>().ok()? / 100.0)
}

pub fn measure(arden: &Path, log: &[u8]) -> Result<Vec<Block>> {
    let work = TempDir::with_prefix("arden-sweep-").context("cannot make a work folder")?;
    let (folder, cores) = (work.path(), scale::cores());
    let sets = workload::load(None)?;
    let set = sets
        .iter()
        .find(|set| set.section == Section::Rules && !set.fixed)
        .context("no workload has rules")?;
    fs::write(folder.join("rules"), inputs::patterns(set, RULES).join("\n"))?;
    fs::write(folder.join("log"), log)?;
    File::open(folder.join("log"))?.sync_all()?;

    let mut rows = Vec::new();
    for (job, arguments, is_piped) in JOBS {
        let with = |more: &[&str]| run(arden, folder, &[more, arguments].concat(), is_piped);
        let (mut seconds, mut shares) = ([f64::MAX; 2], [f64::MAX; 4]);
        for _ in 0..TURNS {
            for (least, threads) in seconds.iter_mut().zip([1, cores]) {
                let (ran, took) = timed(|| with(&[&format!("-j{threads}")]));
                *least = ran.map(|_| least.min(took))?;
            }
            let stats = with(&["-j1", "--stats"])?;
            let [Some(a), Some(b), Some(c), Some(d)] =
                ["serial share: ", "(reading ", "ordering ", "writing "]
                    .map(|label| share(&stats, label))
            else {
                anyhow::bail!("--stats gave no serial share: {stats}");
            };
            shares = if a < shares[0] { [a, b, c, d] } else { shares };
        }
        let alone = log.len() as f64 / seconds[0];
        let mut row =
            vec![job.to_owned(), format::speed(alone), format!("{:.2}x", seconds[0] / seconds[1])];
        row.extend(shares.map(|share| format!("{:.1}%", 100.0 * share)));
        row.extend(
            PREDICTED_CORES
                .map(|cores| format::speed(alone / (shares[0] + (1.0 - shares[0]) / cores))),
        );
        rows.push(row.into_iter().map(plain).collect());
    }
    let threads = format!("{cores} threads");
    let header = [
        "Job",
        "One thread",
        &threads,
        "Serial",
        "Reading",
        "Ordering",
        "Writing",
        "16 cores, predicted",
        "64 cores, predicted",
    ];
    Ok(vec![
        Block::Heading("More cores".into()),
        paragraph(format!(
            "On a log of {}. The last two columns are predictions by Amdahl's law from the serial share, not measurements. They leave out start-up, and memory or a disk will set a lower limit on most machines.",
            format::bytes(log.len() as f64)
        )),
        Block::Table(Table { header: header.map(Into::into).into(), rows, is_numeric: true }),
    ])
}
