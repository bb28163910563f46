//! Finds the engines on this machine, and builds the drivers that need building.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::commands::Grep;
use super::{Driver, Engine, Installed};

pub fn workspace() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// What a command prints, or if it fails its first complaint.
pub fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("cannot run {name}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    let complaint = errors.lines().find(|line| line.contains("error")).or(errors.lines().next());
    ensure!(output.status.success(), "{name} failed: {}", complaint.unwrap_or_default());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Builds with cargo, and gives the folder that holds the programs.
pub fn cargo(profile: &str, arguments: &[&str]) -> Result<PathBuf> {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(["build", "--message-format=json-render-diagnostics", "--profile", profile]);
    let messages =
        output_of(command.args(arguments).current_dir(workspace()).stderr(Stdio::inherit()))?;
    let mut messages = messages.lines().flat_map(serde_json::from_str::<serde_json::Value>);
    let program = messages.find_map(|message| message["executable"].as_str().map(PathBuf::from));
    Ok(program.context("cargo built no program")?.with_file_name(""))
}

/// What is built gets the profile that the harness has.
fn own_profile() -> &'static str {
    if cfg!(debug_assertions) { "dev" } else { "release" }
}

pub fn locked_version(package: &str) -> Option<String> {
    let lock: toml::Table =
        fs::read_to_string(workspace().join("Cargo.lock")).ok()?.parse().ok()?;
    let mut packages = lock.get("package")?.as_array()?.iter();
    let found =
        packages.find(|one| one.get("name").and_then(|name| name.as_str()) == Some(package));
    Some(found?.get("version")?.as_str()?.to_owned())
}

pub struct Installer {
    /// Where scripts/install-peers puts things. It is searched before the system.
    prefix: PathBuf,
    /// Where `arden` and `ardend` are, once that is known.
    programs: Option<PathBuf>,
    /// Where drivers are built.
    folder: PathBuf,
}

impl Installer {
    pub fn new(programs: Option<&Path>, folder: &Path) -> Result<Self> {
        let variable =
            |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let cache = variable("XDG_CACHE_HOME").or(variable("HOME").map(|home| home.join(".cache")));
        let prefix =
            variable("ARDEN_PEERS").unwrap_or(cache.unwrap_or_default().join("arden-peers"));
        if let Some(programs) = programs {
            ensure!(programs.join("arden").is_file(), "{} holds no arden", programs.display());
        }
        let programs = programs.map(std::path::absolute).transpose()?;
        Ok(Self { prefix: std::path::absolute(prefix)?, programs, folder: folder.into() })
    }

    /// One of arden's programs, which are built unless their folder was given.
    pub fn own_program(&mut self, name: &str) -> Result<PathBuf> {
        let folder = match self.programs.take() {
            Some(folder) => folder,
            None => {
                cargo(own_profile(), &["-p", "arden", "--bins"]).context("cannot build arden")?
            }
        };
        Ok(self.programs.insert(folder).join(name))
    }

    /// Where programs are looked for: among those that were built, then the peers, then on PATH.
    pub fn path(&self) -> Result<OsString> {
        let inherited = env::var_os("PATH").unwrap_or_default();
        let own = self.programs.iter().cloned();
        let own = own.chain([self.folder.join("bin"), self.prefix.join("bin")]);
        Ok(env::join_paths(own.chain(env::split_paths(&inherited)))?)
    }

    pub fn find(&self, program: &str) -> Result<PathBuf> {
        let path = self.path()?;
        let found =
            env::split_paths(&path).map(|folder| folder.join(program)).find(|path| path.is_file());
        Ok(std::path::absolute(found.with_context(|| format!("{program} is not installed"))?)?)
    }

    fn pkg_config(&self, arguments: &[&str]) -> Result<String> {
        let inherited = env::var_os("PKG_CONFIG_PATH").unwrap_or_default();
        let folders =
            [self.prefix.join("lib/pkgconfig")].into_iter().chain(env::split_paths(&inherited));
        let mut command = Command::new(self.find("pkg-config")?);
        let output =
            output_of(command.args(arguments).env("PKG_CONFIG_PATH", env::join_paths(folders)?))?;
        Ok(output.trim().to_owned())
    }

    fn build_native(
        &self,
        source: &Path,
        package: &str,
        define: &str,
        program: &Path,
    ) -> Result<()> {
        let flags = self.pkg_config(&["--cflags", "--libs", package])?;
        let libraries = self.pkg_config(&["--variable=libdir", package])?;
        let mut compiler = Command::new(self.find("c++")?);
        compiler.args(["-O2", "-std=c++17", "-pthread"]).arg(source).arg("-o").arg(program);
        compiler.args(define.split_whitespace().chain(flags.split_whitespace()));
        // A library from conda-forge needs the C++ runtime that lies beside it.
        compiler.arg(format!("-Wl,-rpath,{libraries},--allow-shlib-undefined"));
        output_of(&mut compiler).map(drop)
    }

    pub fn command_version(grep: Grep, program: &Path) -> Result<String> {
        let banner = output_of(Command::new(program).arg("--version"))?;
        ensure!(
            grep != Grep::Gnu || banner.contains("(GNU grep)"),
            "the grep on PATH is not GNU's"
        );
        let is_version = |word: &&str| word.starts_with(|first: char| first.is_ascii_digit());
        Ok(banner.split_whitespace().find(is_version).unwrap_or_default().to_owned())
    }

    /// The first dotted number in what a tool says of itself.
    fn tool_version(&self, question: &str) -> Result<String> {
        let mut words = question.split(' ');
        let program = self.find(words.next().unwrap_or_default())?;
        let banner = output_of(Command::new(program).args(words))?;
        let version = regex::Regex::new(r"[0-9]+(\.[0-9]+)+")?.find(&banner);
        Ok(version.map_or("", |found| found.as_str()).to_owned())
    }

    /// Makes an engine ready, and gives its version unless its driver tells that.
    pub fn install(&mut self, engine: &'static Engine) -> Result<(Installed, Option<String>)> {
        let sources = workspace().join("bench-suite/drivers");
        let built_in = |name: &str| -> Result<Vec<OsString>> {
            Ok(vec![env::current_exe()?.into(), "drive".into(), name.into()])
        };
        let (start, version) = match engine.driver {
            Driver::Arden(_) => (built_in("arden")?, Some(env!("CARGO_PKG_VERSION").into())),
            Driver::RustRegex => (built_in("regex")?, locked_version("regex")),
            Driver::Resharp => {
                let name = "arden-bench-resharp";
                (
                    vec![cargo(own_profile(), &["-p", name])?.join(name).into()],
                    locked_version("resharp"),
                )
            }
            Driver::Native { source, package, define } => {
                let program = self.folder.join(engine.id);
                self.build_native(&sources.join(source), package, define, &program)?;
                (vec![program.into()], Some(self.pkg_config(&["--modversion", package])?))
            }
            Driver::Script { runtime, source } => {
                (vec![self.find(runtime)?.into(), sources.join(source).into()], None)
            }
            Driver::Java => {
                let (mut compiler, folder) = (Command::new(self.find("javac")?), &self.folder);
                output_of(compiler.arg("-d").arg(folder).arg(sources.join("Driver.java")))?;
                let flags =
                    ["-Xmx1g", "-XX:-UsePerfData", "-cp", ".", "Driver"].map(OsString::from);
                ([&[self.find("java")?.into()][..], &flags].concat(), None)
            }
            Driver::Command(grep) => {
                let program = match grep.program() {
                    "arden" => self.own_program("arden")?,
                    other => self.find(other)?,
                };
                let version = Self::command_version(grep, &program)?;
                (vec![program.into()], Some(version))
            }
            Driver::Tool { question, built_from } => {
                if let Some((source, package)) = built_from {
                    let folder = self.folder.join("bin");
                    fs::create_dir_all(&folder)?;
                    self.build_native(&sources.join(source), package, "", &folder.join(engine.id))?;
                }
                (Vec::new(), Some(self.tool_version(question)?))
            }
        };
        Ok((Installed { engine, start, path: self.path()?, startup_seconds: 0.0 }, version))
    }
}
