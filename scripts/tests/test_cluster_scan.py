"""Compares cluster-scan with a local scan. scripts/test-cluster runs it."""

import gzip
import ipaddress
import json
import os
import random
import subprocess
import sys
import tarfile
import time
import zipfile
from pathlib import Path

import psutil
import pytest

ARDEN = os.environ["ARDEN"]
SCRIPT = Path(__file__).resolve().parents[1] / "cluster-scan"
# Only a hang takes this long.
PATIENCE = 600
ENVIRONMENT = {
    **os.environ,
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
    "PYSPARK_PYTHON": sys.executable,
    "TZ": "JST-9",
}
CLUSTER = "local-cluster[2,1,1024]"
# It starts sooner, for the tests that are not about executors.
ONE_PROCESS = "local[2]"
STREAMED = "viewfs://archive/logs"


def log(seed, records):
    rng = random.Random(seed)
    text = ""
    for index in range(records):
        level = rng.choice(["INFO", "INFO", "WARN", "ERROR"])
        user = rng.choice(["ann", "bo", "zoë", *(f"u{n}" for n in range(40))])
        text += f"2025-03-01 14:{index * 60 // records:02}:00 {level} user={user}\n"
        text += "  at frame timed out\n" * rng.choice([0, 0, 0, 5])
    return text


@pytest.fixture
def work(tmp_path):
    files = {
        "logs/big.log": log(1, 4000).encode() + b"ERROR \xff with no line end",
        "logs/empty": b"",
        "logs/old/app.gz": gzip.compress(log(2, 3000).encode(), compresslevel=0),
        "logs/old/wide [1].log": log(3, 1000).encode("utf-16"),
        "logs/windows.log": log(4, 1500).replace("\n", "\r\n").encode("utf-8-sig"),
        "rules/app.rules": b"error ERROR user=%{NAME:user}\n",
        "names.defs": b"NAME \\w+\n",
        "more patterns": b"timed out\n",
    }
    for name, contents in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(contents)
    return tmp_path


RULES = ["--defs=names.defs", "--rules", "rules/", "-f", "more patterns", "-e", "line end"]


def local(work, *arguments):
    ran = subprocess.run(
        [ARDEN, *arguments], check=False, cwd=work, env=ENVIRONMENT, capture_output=True
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
    return ran.stdout


def start(work, master, *arguments, program=ARDEN):
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.local.dir": work / "spark",
        "spark.executorEnv.TZ": "UTC0",
        "spark.hadoop.fs.viewfs.mounttable.archive.link./logs": f"file://{work}/logs",
    }
    command = [sys.executable, SCRIPT, f"--master={master}", f"--arden={program}", "--split=32K"]
    command += [f"--conf={key}={value}" for key, value in settings.items()]
    with open(work / "stdout", "wb") as stdout, open(work / "stderr", "wb") as stderr:
        return psutil.Popen(
            [*command, *arguments], cwd=work, env=ENVIRONMENT, stdout=stdout, stderr=stderr
        )


def stop(job):
    if job.poll() is None:
        for process in [*job.children(recursive=True), job]:
            process.kill()


def finish(work, job, status=0):
    """The output of a job, and the last line of its complaints."""
    try:
        ended = job.wait(PATIENCE)
    finally:
        stop(job)
    said = (work / "stderr").read_text(errors="replace")
    assert ended == status, said[-6000:]
    return (work / "stdout").read_bytes(), said


def complaint(said):
    return next(line for line in said.splitlines() if line.startswith("cluster-scan: "))


def test_lines_equal_a_local_scan_though_an_executor_dies(work):
    # The first scan of one late range prints half its rows, and waits to lose its executor.
    program = work / "stalling-arden"
    program.write_text(f"""#!/bin/sh
echo "$*" >> {work}/calls
case "$*" in *big.log*--range=131072:*)
  if mkdir {work}/once 2>/dev/null; then
    {ARDEN} "$@" | head -n 50
    echo $$ > {work}/once/pid && mv {work}/once/pid {work}/stalled
    for _ in $(seq {PATIENCE}); do [ -e {work}/killed ] || sleep 1; done
    exit 0
  fi
esac
exec {ARDEN} "$@"
""")
    program.chmod(0o755)
    job = start(work, CLUSTER, *RULES, "--spans", "logs", program=program)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (work / "stalled").exists():
            assert job.poll() is None and time.monotonic() < deadline, finish(work, job)
            time.sleep(0.1)
        ours = job.children(recursive=True)
        ancestors = psutil.Process(int((work / "stalled").read_text())).parents()
        executor = next(process for process in ancestors if process.name() == "java")
        assert executor in ours and "ExecutorBackend" in " ".join(executor.cmdline())
        for process in (process for process in ancestors if process in ours):
            for socket in process.net_connections():
                address = ipaddress.ip_address(socket.laddr.ip)
                assert (getattr(address, "ipv4_mapped", None) or address).is_loopback
        executor.kill()
        executor.wait(PATIENCE)
    except BaseException:
        stop(job)
        raise
    finally:
        (work / "killed").touch()
    output, said = finish(work, job)
    assert "Lost executor" in said
    assert output == local(work, *RULES, "--spans", "--json", "logs")

    calls = [call for call in (work / "calls").read_text().splitlines() if "--label" in call]
    assert sum("big.log --range=131072:" in call for call in calls) >= 2
    for call in calls:
        is_plain = "big.log" in call or "windows.log" in call
        assert ("--range" in call) == ("--first-line" in call) == is_plain


def test_values_of_split_and_streamed_files_are_merged(work):
    flags = [*RULES, "--count-by=rule,user"]
    output, _ = finish(work, start(work, CLUSTER, *flags, "logs", f"{STREAMED}/old"))
    assert output == local(work, *flags, "logs", "logs/old")


def test_a_corrupt_file_fails_the_job_by_name(work):
    whole = gzip.compress(log(5, 3000).encode())
    (work / "logs/cut.gz").write_bytes(whole[: len(whole) // 2])
    output, said = finish(work, start(work, CLUSTER, "ERROR", "logs"), status=2)
    assert output == b""
    assert complaint(said).startswith("cluster-scan: logs/cut.gz: ") and "gzip" in complaint(said)


def test_records_in_a_window_are_written_to_a_folder(work):
    flags = ["--records", "--since=2025-03-01T05:10Z", "--until=2025-03-01 14:50", "timed out"]
    job = start(work, ONE_PROCESS, *flags, "--output=out", "logs", f"{STREAMED}/old/app.gz")
    assert finish(work, job)[0] == b""
    output = b"".join(part.read_bytes() for part in sorted(work.glob("out/part-*")))
    expected = local(work, *flags, "--json", "logs", "logs/old/app.gz")
    assert output.replace(STREAMED.encode(), b"logs") == expected
    assert json.loads(output.splitlines()[-1])["path"] == f"{STREAMED}/old/app.gz"


@pytest.mark.parametrize(
    "flags",
    [
        ["-c", "--sorted", "--since=2025-03-01T14:30"],
        ["--json", "--count-by=path,user"],
        ["--where=user~[1-5]", "--count-by=.user,user", "--top=3"],
    ],
)
def test_counts_equal_a_local_scan(work, flags):
    output, _ = finish(work, start(work, ONE_PROCESS, *RULES, *flags, "logs"))
    assert output == local(work, *RULES, *flags, "logs")


@pytest.mark.parametrize("flags", [[], ["--unwrap", "--strip-ansi"]])
def test_archives_and_rewritten_logs_are_not_split(work, flags):
    with tarfile.open(work / "a.tar", "w") as archive:
        archive.add(work / "logs/old", "old")
    with zipfile.ZipFile(work / "a.zip", "w") as archive:
        archive.write(work / "logs/old/app.gz", "app.gz")
    (work / "pod").write_text("2025-03-01T14:00:00Z stdout F \x1b[31mERROR\x1b[m\n" * 2000)
    flags = [*flags, "--json", "ERROR", "a.tar", "a.zip", "pod"]
    output, _ = finish(work, start(work, ONE_PROCESS, *flags))
    assert output == local(work, *flags)


def test_a_warning_about_a_file_reaches_the_driver_once(work):
    (work / "zoned").write_text("2025-03-01 14:05:09 CST x\n" * 4000)
    flags = ["-c", "--since=2025-03-01", "--until=+1d", "x", "zoned"]
    output, said = finish(work, start(work, ONE_PROCESS, *flags))
    assert (output, said.count("arden: zoned: warning: the zone 'CST'")) == (b"4000\n", 1)


def test_a_corrupt_stream_fails_the_job_by_name(work):
    (work / "logs/bad.gz").write_bytes(b"\x1f\x8b" + bytes(4 << 20))
    _, said = finish(work, start(work, ONE_PROCESS, "-c", "x", f"{STREAMED}/bad.gz"), status=2)
    assert complaint(said).startswith(f"cluster-scan: {STREAMED}/bad.gz: ")
    assert "gzip" in complaint(said)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rules=more patterns", "-e", "(", "logs"], "arden has refused"),
        (["--rules=bad.rules", "logs"], "bad.rules:1"),
        (["--rules=absent", "logs"], "absent"),
        (["x", "logs", "absent"], "absent"),
        (["x"], "no input"),
        (["--since=2h", "x", "logs"], "--since needs a date"),
        (["--since=2025-03-01", "--sorted", "x", "logs"], "--sorted needs -c"),
        (["-c", "--output=out", "x", "logs"], "--output cannot be combined"),
        (["-A1", "x", "logs"], "unrecognized arguments"),
    ],
)
def test_mistakes_are_reported_before_spark_starts(work, arguments, message):
    (work / "bad.rules").write_text("open (\n")
    _, said = finish(work, start(work, ONE_PROCESS, *arguments), status=2)
    assert message in said and "Traceback" not in said
    assert not (work / "spark").exists()
