//! The rule files that are built in.
//!
//! They use no `%{NAME}`, so that a user's definitions cannot change them.

#[derive(PartialEq, Eq)]
pub struct Pack {
    pub name: &'static str,
    pub summary: &'static str,
    /// A rule file in the default syntax.
    pub rules: &'static str,
}

pub static PACKS: &[Pack] = &[
    Pack {
        name: "auth",
        summary: "logins, failed logins, sudo, su and changes to accounts",
        rules: include_str!("packs/auth.rules"),
    },
    Pack {
        name: "errors",
        summary: "error levels, exceptions, crashes, exhausted resources and network faults",
        rules: include_str!("packs/errors.rules"),
    },
    Pack {
        name: "secrets",
        summary: "passwords, tokens and keys; the match is the secret, ready for --replace",
        rules: include_str!("packs/secrets.rules"),
    },
];
