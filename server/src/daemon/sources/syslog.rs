//! Rewrites a syslog datagram as the line that a log file would have.

use std::net::Ipv6Addr;

use jiff::Timestamp;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

/// What fills in for the parts that a datagram leaves out.
pub struct Receipt<'a> {
    pub host: &'a [u8],
    pub time: Timestamp,
    pub offset: Offset,
}

/// Appends `TIMESTAMP HOST TAG: MESSAGE`, without a line end. One within it becomes `#012`.
pub fn rewrite(datagram: &[u8], receipt: &Receipt, out: &mut Vec<u8>) {
    let padding = datagram.iter().rev().take_while(|byte| b"\r\n\0".contains(byte)).count();
    let record = &datagram[..datagram.len() - padding];
    let line = match without_priority(record) {
        Some(rest) => rfc_5424(rest, receipt).unwrap_or_else(|| rfc_3164(rest, receipt)),
        None => rfc_3164(record, receipt),
    };
    for byte in line {
        match byte {
            b'\n' => out.extend_from_slice(b"#012"),
            0 => out.extend_from_slice(b"#000"),
            _ => out.push(byte),
        }
    }
}

fn without_priority(record: &[u8]) -> Option<&[u8]> {
    let rest = record.strip_prefix(b"<")?;
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    rest[digits..].strip_prefix(b">").filter(|_| (1..=3).contains(&digits))
}

/// The first word, and what follows its space.
fn word(text: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(b' ', text).map_or((text, &[]), |at| (&text[..at], &text[at + 1..]))
}

/// RFC 3339 in the 32 characters that rsyslog writes, and that rules for its files expect.
fn full_time(time: Timestamp, offset: Offset) -> Vec<u8> {
    let zoned = time.to_zoned_datetime(offset.to_time_zone());
    zoned.strftime("%Y-%m-%dT%H:%M:%S%.6f%:z").to_string().into_bytes()
}

fn parse_time(text: &[u8]) -> Option<Vec<u8>> {
    let offset = Pieces::parse(text).ok()?.to_numeric_offset()?;
    Some(full_time(str::from_utf8(text).ok()?.parse().ok()?, offset))
}

fn rfc_3164(record: &[u8], receipt: &Receipt) -> Vec<u8> {
    let fits = |(&shape, &byte): (&u8, &u8)| match shape {
        b'a' => byte.is_ascii_alphabetic(),
        b'0' => byte.is_ascii_digit(),
        b'_' => byte.is_ascii_digit() || byte == b' ',
        _ => byte == shape,
    };
    const SHAPE: &[u8] = b"aaa _0 00:00:00 ";
    let dated = if record.len() >= SHAPE.len() && SHAPE.iter().zip(record).all(fits) {
        Some((record[..SHAPE.len() - 1].to_vec(), &record[SHAPE.len()..]))
    } else {
        parse_time(word(record).0).map(|time| (time, word(record).1))
    };
    let Some((time, rest)) = dated else {
        return [&full_time(receipt.time, receipt.offset), receipt.host, record].join(&b' ');
    };
    if starts_with_host(rest) {
        [&time, rest].join(&b' ')
    } else {
        [&time, receipt.host, rest].join(&b' ')
    }
}

/// The C library sends no host: its first word is the tag, as in `sshd[7]:`. After a host there may
/// be no colon, since rsyslog cuts a tag at 32 characters.
fn starts_with_host(text: &[u8]) -> bool {
    let (first, rest) = word(text);
    let is_name = first.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(byte));
    let is_address = str::from_utf8(first).is_ok_and(|it| it.parse::<Ipv6Addr>().is_ok());
    let is_tag = first.ends_with(b":") || first.contains(&b'[');
    let precedes_tag = !is_tag && word(rest).0.contains(&b':');
    !first.is_empty() && !rest.is_empty() && (is_name || is_address || precedes_tag)
}

fn rfc_5424(record: &[u8], receipt: &Receipt) -> Option<Vec<u8>> {
    let mut rest = record.strip_prefix(b"1 ")?;
    let [time, host, program, process, _message_id] = std::array::from_fn(|_| {
        let field;
        (field, rest) = word(rest);
        Some(field).filter(|&field| field != b"-")
    });
    let time = match time {
        Some(time) => parse_time(time)?,
        None => full_time(receipt.time, receipt.offset),
    };
    let message = without_structured_data(rest)?;
    let message = message.strip_prefix(b" ").unwrap_or(message);
    let message = message.strip_prefix(b"\xef\xbb\xbf").unwrap_or(message);
    let process = process.map(|id| [b"[", id, b"]"].concat()).unwrap_or_default();
    let tag = [program.unwrap_or(b"-"), &process, b":"].concat();
    Some([&time, host.unwrap_or(receipt.host), &tag, message].join(&b' '))
}

fn without_structured_data(text: &[u8]) -> Option<&[u8]> {
    if let Some(rest) = text.strip_prefix(b"-") {
        return Some(rest);
    }
    let (mut bytes, mut is_quoted) = (text.strip_prefix(b"[")?.iter(), false);
    loop {
        match bytes.next()? {
            b'\\' => _ = bytes.next(),
            b'"' => is_quoted = !is_quoted,
            b']' if !is_quoted && !bytes.as_slice().starts_with(b"[") => {
                return Some(bytes.as_slice());
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn datagrams_become_lines() {
        const NOW: &str = "1970-01-01T00:00:00.000000+00:00";
        let cases = [
            ("<38>Mar  1 09:00:01 sshd[7]: hi\n", "Mar  1 09:00:01 here sshd[7]: hi".into()),
            ("<38>Mar 11 09:00:01 web su: a\nb\0", "Mar 11 09:00:01 web su: a#012b".into()),
            ("<38>Mar 11 09:00:01 web cut[12 hi", "Mar 11 09:00:01 web cut[12 hi".into()),
            ("<38>Mar 11 09:00:01 web.lan no tag", "Mar 11 09:00:01 web.lan no tag".into()),
            ("<38>Mar 11 09:00:01 fe80::1 no tag", "Mar 11 09:00:01 fe80::1 no tag".into()),
            ("<38>Mar 11 09:00:01 su:no host", "Mar 11 09:00:01 here su:no host".into()),
            ("<38>Mar 11 09:00:01 (no host)", "Mar 11 09:00:01 here (no host)".into()),
            ("<38>Mar 11 09:00:01 alone", "Mar 11 09:00:01 here alone".into()),
            ("<13>app: undated", format!("{NOW} here app: undated")),
            ("<x> bare", format!("{NOW} here <x> bare")),
            ("<13>1 - - app - - -", format!("{NOW} here app: ")),
            ("<13>1 - - app - - [open", format!("{NOW} here 1 - - app - - [open")),
            (
                "<13>1 2026-03-01T09:00:01.5Z web app 42 id [a b=\"x\\\"] y\"][c] \u{feff}[hi]",
                "2026-03-01T09:00:01.500000+00:00 web app[42]: [hi]".into(),
            ),
            (
                "<13>2026-03-01T09:00:01-05:00 web app: forwarded",
                "2026-03-01T09:00:01.000000-05:00 web app: forwarded".into(),
            ),
        ];
        let receipt = Receipt { host: b"here", time: Timestamp::UNIX_EPOCH, offset: Offset::UTC };
        for (datagram, expected) in cases {
            for len in 0..=datagram.len() {
                let mut line = Vec::new();
                rewrite(&datagram.as_bytes()[..len], &receipt, &mut line);
                assert!(!line.contains(&b'\n'));
                if len == datagram.len() {
                    assert_eq!(String::from_utf8(line).unwrap(), expected);
                }
            }
        }
    }
}
