//! Drives a command: runs it, and takes the answer from what it prints.
//!
//! This small process stands between the harness and the command because a child's peak memory
//! counts that of its parent.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read, Seek};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};
use nix::sys::resource::{UsageWho, getrusage};

use super::protocol::answer_requests;
use crate::workload::{Task, digest};

/// Reads a command's output to its end. It is a pipe because grep stops early on /dev/null.
fn read_answer(task: Task, output: impl Read) -> Result<usize> {
    if task == Task::Output {
        return Ok(digest::of_lines(output)? as usize);
    }
    let mut output = BufReader::with_capacity(256 << 10, output);
    if task == Task::Lines {
        return output.lines().map(|count| Ok(count?.parse::<usize>()?)).sum();
    }
    let (mut lines, mut bytes) = (0, 0);
    while let chunk @ [_, ..] = output.fill_buf()? {
        let length = chunk.len();
        lines += memchr::memchr_iter(b'\n', chunk).count();
        bytes += length;
        output.consume(length);
    }
    Ok(if task == Task::Matches { lines } else { bytes - lines })
}

pub fn serve(task: Task, locale: &str, arguments: &[OsString]) -> Result<()> {
    let (program, arguments) = arguments.split_first().context("a command is needed")?;
    let mut errors = tempfile::tempfile_in(".")?;
    let mut command = Command::new(program);
    command.args(arguments).env("LC_ALL", locale);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors.try_clone()?);
    let run = |_: &str| {
        let mut child = command.spawn()?;
        let answer = read_answer(task, child.stdout.take().context("it has no output")?);
        let status = child.wait()?;
        if matches!(status.code(), Some(0 | 1)) {
            return answer;
        }
        let mut message = Vec::new();
        errors.rewind()?;
        errors.by_ref().take(1000).read_to_end(&mut message)?;
        let message = String::from_utf8_lossy(&message);
        if status.code() == Some(2) {
            bail!("{}", message.split_whitespace().collect::<Vec<_>>().join(" "));
        }
        // The driver dies with the command, which the harness records as a crash.
        eprintln!("{status} {message}");
        std::process::exit(1)
    };
    let peak_bytes = || {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN);
        usage.map_or(String::new(), |usage| format!(" {}", usage.max_rss() << 10))
    };
    answer_requests(run, peak_bytes)
}
