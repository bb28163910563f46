//! Rules that are addresses and ranges.

use std::net::Ipv4Addr;

use arden_engine::{Options, RuleSet, RuleSetBuilder, Simd};

fn listing(entries: &[impl AsRef<str>], simd: Simd) -> RuleSet {
    let mut options = Options::default();
    options.simd = simd;
    let mut builder = RuleSetBuilder::new(&options);
    for entry in entries {
        builder.add_address(entry.as_ref().as_bytes()).unwrap();
    }
    builder.build().unwrap()
}

fn hits<'a>(entry: &str, line: &'a str) -> Vec<&'a str> {
    let rules = listing(&[entry], Simd::Auto);
    let (mut scratch, mut lines, mut found) = (rules.scratch(), Vec::new(), Vec::new());
    rules.matching_lines(&mut scratch, line.as_bytes(), &mut lines);
    rules.find_in_lines(&mut scratch, line.as_bytes(), &lines, |_, span| found.push(&line[span]));
    assert_eq!(lines.is_empty(), rules.matches(&mut scratch, line).is_empty(), "{entry} on {line}");
    found
}

#[test]
fn an_address_hits_only_where_it_stands_by_itself() {
    let cases: [(&str, &str, &[&str]); _] = [
        ("1.2.3.4", "ip_1.2.3.4 and 1.2.3.4:22.", &["1.2.3.4", "1.2.3.4"]),
        ("1.2.3.4", "11.2.3.45 1.2.3.4.5 0.1.2.3.4 1.2.3.456 1.2.3.0004", &[]),
        ("1.2.3.4", "from 001.002.003.004.", &["001.002.003.004"]),
        ("1.2.3.4", "::ffff:1.2.3.4", &["::ffff:1.2.3.4"]),
        ("1.2.3.4", "from ::ffff:102:304", &["::ffff:102:304"]),
        ("1.2.3.4", "0:0:0:0:0:FFFF:0102:0304", &["0:0:0:0:0:FFFF:0102:0304"]),
        ("::ffff:1.2.3.4", "1.2.3.4", &["1.2.3.4"]),
        (
            "10.1.0.9/16",
            "10.0.255.255 10.1.0.0 10.1.255.255 10.2.0.0",
            &["10.1.0.0", "10.1.255.255"],
        ),
        ("0.0.0.0/0", "9.9.9.9 256.1.1.1 ::1", &["9.9.9.9"]),
        ("2001:db8::1", "[2001:DB8:0:0:0:0:0:1]:22", &["2001:DB8:0:0:0:0:0:1"]),
        ("2001:db8::1", "peer:2001:db8::1: reset", &["2001:db8::1"]),
        ("2001:db8::1", "to 2001:db8::1.", &["2001:db8::1"]),
        ("2001:db8::1", "2001:db8::1:5 2001:db8::12 a:2001:db8::1 2001:db8::1x", &[]),
        ("::1", "/0:0:0:0:0:0:0:1:2181 ::1", &["0:0:0:0:0:0:0:1", "::1"]),
        ("::1", "fe80::1 std::1", &[]),
        ("1.2.3.4", "1.2.3.4.10 > 1.2.3.4.65535: 1.2.3.4.ssh", &["1.2.3.4"; 3]),
        ("1.2.3.4", "1.2.3.4.9 1.2.3.4.65536 1.2.3.4.080 1.2.3.4.22.1 1.2.3.4.22x", &[]),
        ("1.2.3.4", r"%201.2.3.4%2C1.2.3.4 \x221.2.3.4 \u00221.2.3.4", &["1.2.3.4"; 4]),
        ("1.2.3.4", "201.2.3.4 %311.2.3.4 x221.2.3.4", &[]),
        ("200.0.0.0/6", "%20203.0.113.9 %201.2.3.4 '%202.1.1.1'", &["203.0.113.9", "202.1.1.1"]),
        ("20.1.1.1", "%20.1.1.1", &["20.1.1.1"]),
        ("1.2.3.4", "%20::ffff:102:304 ::ffff:1.2.3.4.80:", &["::ffff:102:304", "::ffff:1.2.3.4"]),
        ("::/0", "%202001:db8::1%2C%5B::1%5D%20::2", &["2001:db8::1", "::1", "::2"]),
        ("::/0", "2001:db8::1.443: 2001:db8::1:443.", &["2001:db8::1", "2001:db8::1:443"]),
        ("::/0", "1:2:3:4:5:6:7:8:22: 1:2:3::5:6:7:8:80.", &["1:2:3:4:5:6:7:8", "1:2:3::5:6:7:8"]),
        ("1.2.3.9/255.255.255.248", "1.2.3.7 1.2.3.8 1.2.3.15 1.2.3.16", &["1.2.3.8", "1.2.3.15"]),
        ("0.0.0.0-255.255.255.255", "0.0.0.0 255.255.255.255 ::1", &["0.0.0.0", "255.255.255.255"]),
        ("::5-::1:2", "::4 ::5 ::ffff ::1:2 ::1:3", &["::5", "::ffff", "::1:2"]),
        ("::ffff:1.2.3.4-::ffff:1.2.3.6", "1.2.3.3 1.2.3.6", &["1.2.3.6"]),
        ("fe80::/10", "fe80::1%eth0", &["fe80::1"]),
        ("::/0", "12:30:45 00:1a:2b:3c:4d:5e 1.2.3.4", &[]),
        ("2001:db8::/32", "2001:db9::1 2001:db8:ffff::", &["2001:db8:ffff::"]),
    ];
    for (entry, line, expected) in cases {
        assert_eq!(hits(entry, line), expected, "{entry} on {line}");
    }
}

#[test]
fn every_range_that_holds_an_address_is_named() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut address = || 0x0A00_0000 | rng.u32(..) & 0x0003_0313;
    let networks: Vec<(u32, u32)> =
        (0..300).map(|index| (address(), [32, 32, 30, 24, 23, 16, 15][index % 7])).collect();
    let entries: Vec<String> = networks
        .iter()
        .map(|&(bits, prefix)| format!("{}/{prefix}", Ipv4Addr::from(bits)))
        .collect();
    let (mut block, mut expected) = (String::new(), Vec::new());
    for index in 0..2000 {
        let (bits, start) = (address() ^ (index % 3) << 18, block.len());
        block += &format!("{}from {} é", " ".repeat(index as usize % 67), Ipv4Addr::from(bits));
        let holders = networks
            .iter()
            .enumerate()
            .filter(|(_, network)| (network.0 ^ bits).leading_zeros() >= network.1);
        expected.extend(holders.map(|(rule, _)| (start..block.len(), rule)));
        block.push('\n');
    }
    for simd in [Simd::Off, Simd::Avx2, Simd::Auto] {
        let (rules, mut found) = (listing(&entries, simd), Vec::new());
        rules.matching_rules(&mut rules.scratch(), block.as_bytes(), &mut found);
        assert!(found == expected, "{simd:?}");
    }
}

#[test]
fn a_range_holds_its_ends_and_what_lies_between_once() {
    let mut rng = fastrand::Rng::with_seed(2);
    for base in [0, 0x0A00_FF80, u32::MAX - 299] {
        let address = |offset: u32| Ipv4Addr::from(base + offset);
        let ranges: Vec<_> = (0..100)
            .map(|_| rng.u32(..300))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|first| first..=rng.u32(first..300))
            .collect();
        let entries: Vec<_> = (ranges.iter())
            .map(|range| format!("{}-{}", address(*range.start()), address(*range.end())))
            .collect();
        let rules = listing(&entries, Simd::Auto);
        for offset in 0..300 {
            let mut found = Vec::new();
            let line = format!("{}\n", address(offset));
            rules.matching_rules(&mut rules.scratch(), line.as_bytes(), &mut found);
            let expected = (0..100).filter(|&rule| ranges[rule].contains(&offset));
            assert!(found.iter().map(|hit| hit.1).eq(expected), "{line}");
        }
    }
}

#[test]
fn addresses_and_patterns_share_a_set() {
    let mut builder = RuleSetBuilder::new(&Options::default());
    builder.add_address(b"192.0.2.0/24").unwrap();
    builder.add(b"denied").unwrap();
    let (rules, mut found) = (builder.build().unwrap(), Vec::new());
    let block = b"denied 192.0.2.1\nok\ndenied\n";
    rules.matching_rules(&mut rules.scratch(), block, &mut found);
    assert_eq!(found, [(0..16, 0), (0..16, 1), (20..26, 1)]);
    assert_eq!(rules.count_lines(&mut rules.scratch(), block), 2);
}

#[test]
fn a_bad_entry_is_shown_with_its_place() {
    let mut builder = RuleSetBuilder::new(&Options::default());
    for (entry, span) in [
        ("1.2.3", 0..5),
        ("1.2.3.4/33", 8..10),
        ("::1/", 4..4),
        ("1.2.3.4x", 0..8),
        ("", 0..0),
        ("1.2.3.4/255.0.255.0", 8..19),
        ("::1/255.0.0.0", 4..13),
        ("1.2.3.4-9", 8..9),
        ("1.2.3.4-1.2.3.3", 8..15),
        ("1.2.3.4-::1", 8..11),
    ] {
        assert_eq!(
            builder.add_address(entry.as_bytes()).unwrap_err().span(),
            Some(span),
            "{entry}"
        );
    }
}
