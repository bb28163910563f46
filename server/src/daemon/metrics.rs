//! Counters and latencies, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use super::Daemon;
use super::sources::{Counts, Hits, Labels, Source};
use crate::sys::lock;

/// Quantiles cover the last one to two of these.
const WINDOW: Duration = Duration::from_secs(300);
const QUANTILES: [f64; 4] = [0.5, 0.9, 0.99, 0.999];

pub struct Metrics {
    routes: Mutex<BTreeMap<&'static str, Route>>,
    started: Instant,
    pub scanned_bytes: AtomicU64,
    pub failed_scans: AtomicU64,
    pub failed_reloads: AtomicU64,
    pub last_reload_failed: AtomicBool,
}

#[derive(Default)]
struct Route {
    by_status: BTreeMap<u16, u64>,
    timed: u64,
    total_time: Duration,
    /// Nanoseconds, for the last two windows, each with its ordinal.
    windows: Vec<(u64, Histogram<u64>)>,
}

impl Metrics {
    pub fn new() -> Self {
        let (routes, scanned_bytes, failed_scans, failed_reloads, last_reload_failed) =
            Default::default();
        Self {
            routes,
            started: Instant::now(),
            scanned_bytes,
            failed_scans,
            failed_reloads,
            last_reload_failed,
        }
    }

    fn window(&self) -> u64 {
        self.started.elapsed().as_secs() / WINDOW.as_secs()
    }

    pub fn count_request(&self, route: &'static str, status: u16, time: Option<Duration>) {
        let (window, mut routes) = (self.window(), lock(&self.routes));
        let route = routes.entry(route).or_default();
        *route.by_status.entry(status).or_default() += 1;
        let Some(time) = time else {
            return;
        };
        route.timed += 1;
        route.total_time += time;
        if route.windows.last().is_none_or(|&(ordinal, _)| ordinal < window) {
            route.windows.retain(|&(ordinal, _)| ordinal + 1 == window);
            route.windows.extend(Histogram::new(2).ok().map(|histogram| (window, histogram)));
        }
        if let Some((_, histogram)) = route.windows.last_mut() {
            // It grows to hold any value.
            let _ = histogram.record(time.as_nanos() as u64);
        }
    }
}

#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, kind: &str, help: &str) -> &mut Self {
        self.text += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
        self.family = name;
        self
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        self.part("", labels, value);
    }

    fn part(&mut self, suffix: &str, labels: &[(&str, &str)], value: impl Display) {
        let label = |(name, value): &(&str, &str)| {
            let value = value.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            format!("{name}=\"{value}\"")
        };
        let labels = labels.iter().map(label).collect::<Vec<_>>().join(",");
        let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
        // Writing to memory cannot fail.
        let _ = writeln!(self.text, "{}{suffix}{labels} {value}", self.family);
    }
}

fn read(counter: &AtomicU64) -> u64 {
    counter.load(Ordering::Relaxed)
}

pub fn page(daemon: &Daemon) -> String {
    let (mut page, Daemon { metrics, ledger, .. }) = (Page::default(), daemon);
    requests(&mut page, metrics);
    let counters = [
        (
            "arden_scanned_bytes_total",
            "Bytes of text that requests have had scanned.",
            &metrics.scanned_bytes,
        ),
        ("arden_failed_scans_total", "Scans that ended in an error record.", &metrics.failed_scans),
        ("arden_failed_reloads_total", "Reloads on SIGHUP that failed.", &metrics.failed_reloads),
        (
            "arden_dropped_clients_total",
            "Stalled clients dropped for --max-connections or --max-buffers.",
            &ledger.dropped,
        ),
    ];
    for (name, help, counter) in counters {
        page.family(name, "counter", help).sample(&[], read(counter));
    }
    page.family("arden_last_reload_successful", "gauge", "0 if the last reload on SIGHUP failed.")
        .sample(&[], u8::from(!metrics.last_reload_failed.load(Ordering::Relaxed)));
    page.family("arden_connections", "gauge", "Open connections.")
        .sample(&[], ledger.connections());
    page.family("arden_buffer_bytes", "gauge", "What counts towards --max-buffers.")
        .sample(&[], ledger.bytes());
    sets(&mut page, daemon);
    sources(&mut page, daemon);
    process(&mut page);
    page.text
}

fn requests(page: &mut Page, metrics: &Metrics) {
    let routes = lock(&metrics.routes);
    page.family("arden_requests_total", "counter", "Requests that have been answered.");
    for (name, route) in routes.iter() {
        for (status, count) in &route.by_status {
            page.sample(&[("route", name), ("status", &status.to_string())], count);
        }
    }
    page.family(
        "arden_request_seconds",
        "summary",
        "From a request's head to the end of its answer.",
    );
    for (name, route) in routes.iter() {
        let is_recent = |(ordinal, _): &&(u64, _)| ordinal + 1 >= metrics.window();
        let recent = route.windows.iter().filter(is_recent).map(|(_, histogram)| histogram.clone());
        let recent = recent.reduce(|sum, histogram| sum + histogram);
        for quantile in QUANTILES {
            let seconds = |recent: &Histogram<u64>| recent.value_at_quantile(quantile) as f64 / 1e9;
            let labels = [("route", *name), ("quantile", &quantile.to_string())];
            page.sample(&labels, recent.as_ref().map_or(f64::NAN, seconds));
        }
        page.part("_sum", &[("route", name)], route.total_time.as_secs_f64());
        page.part("_count", &[("route", name)], route.timed);
    }
}

fn sets(page: &mut Page, daemon: &Daemon) {
    let sets = daemon.sets.all();
    page.family("arden_set_version", "gauge", "The version of a set that is in force.");
    sets.iter().for_each(|set| page.sample(&[("set", &set.name)], set.version));
    page.family("arden_set_memory_bytes", "gauge", "The memory that a set took to load.");
    sets.iter().for_each(|set| page.sample(&[("set", &set.name)], set.memory));
    page.family("arden_set_scratch_bytes", "gauge", "The most that a set's automata take now.");
    sets.iter().for_each(|set| page.sample(&[("set", &set.name)], set.scratch_memory()));
    page.family("arden_rule_hits_total", "counter", "Lines that a rule has been reported for.");
    for set in &sets {
        for (rule, hits) in set.named_hits() {
            page.sample(&[("set", &set.name), ("rule", &rule)], read(hits));
        }
    }
}

fn sources(page: &mut Page, daemon: &Daemon) {
    let sources = daemon.sources.all();
    let mut family = |name, kind, help, value: fn(&Source) -> u64| {
        page.family(name, kind, help);
        sources.iter().for_each(|source| page.sample(&[("source", &source.name)], value(source)));
    };
    family("arden_source_bytes_total", "counter", "Bytes that a source has scanned.", |it| {
        read(&it.bytes)
    });
    family("arden_source_events_total", "counter", "Events that a source has made.", |it| {
        read(&it.made)
    });
    family("arden_source_up", "gauge", "0 while a source is held up by an error.", |it| {
        u64::from(it.error().is_none())
    });
    page.family("arden_source_files", "gauge", "Readable files that a source's pattern matches.");
    for source in &sources {
        if let Some(files) = source.feed().and_then(|feed| feed.readable_files()) {
            page.sample(&[("source", &source.name)], files);
        }
    }
    let measure = |source: &Arc<Source>| {
        let feed = source.feed()?;
        let set = daemon.sets.get(&feed.spec.set).ok()?;
        let counts = feed.hits.read(&set);
        Some(Measured { source: source.name.clone(), hits: Arc::clone(&feed.hits), counts })
    };
    hits(page, &sources.iter().filter_map(measure).collect::<Vec<_>>());
}

struct Measured {
    source: String,
    hits: Arc<Hits>,
    counts: Counts,
}

impl Measured {
    /// To Prometheus an empty label is none, so it is left out.
    fn labels<'a>(&'a self, (rule, own): &'a (String, Labels)) -> Vec<(&'a str, &'a str)> {
        let mut labels = vec![("source", &*self.source), ("rule", &**rule)];
        match own {
            Labels::None => {}
            Labels::Overflow => labels.push(("overflow", "true")),
            Labels::Values(values) => {
                let names = self.hits.measures.labels.iter().map(|label| &*label.name);
                labels.extend(names.zip(values.iter().map(|value| &**value)));
            }
        }
        labels.retain(|(_, value)| !value.is_empty());
        labels
    }
}

fn hits(page: &mut Page, all: &[Measured]) {
    page.family("arden_source_hits_total", "counter", "Lines of a source that a rule has matched.");
    for one in all {
        for (id, series) in &one.counts.series {
            page.sample(&one.labels(id), series.hits);
        }
    }
    let labelled = || all.iter().filter(|one| !one.hits.measures.labels.is_empty());
    page.family("arden_source_series", "gauge", "Series that count towards a source's max_series.");
    labelled().for_each(|one| page.sample(&[("source", &one.source)], one.counts.labelled));
    page.family("arden_source_overflow_total", "counter", "Hits that max_series left unlabelled.");
    labelled().for_each(|one| page.sample(&[("source", &one.source)], one.counts.overflow));
    page.family(
        "arden_source_observed",
        "histogram",
        "The numbers of the field that a source observes.",
    );
    for one in all {
        let bounds = one.hits.measures.buckets.iter().map(f64::to_string);
        let bounds: Vec<_> = bounds.chain(["+Inf".into()]).collect();
        for (id, series) in one.counts.series.iter().filter(|(_, it)| !it.buckets.is_empty()) {
            let (labels, mut count) = (one.labels(id), 0);
            for (bound, own) in bounds.iter().zip(&series.buckets) {
                count += own;
                page.part("_bucket", &[&labels[..], &[("le", bound)]].concat(), count);
            }
            page.part("_sum", &labels, series.sum);
            page.part("_count", &labels, count);
        }
    }
}

fn process(page: &mut Page) {
    let status = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    if let Some(pages) = status.split(' ').nth(1).and_then(|pages| pages.parse::<usize>().ok()) {
        page.family("process_resident_memory_bytes", "gauge", "Memory in use.");
        page.sample(&[], pages * rustix::param::page_size());
    }
    if let Ok(descriptors) = std::fs::read_dir("/proc/self/fd") {
        page.family("process_open_fds", "gauge", "Open descriptors.")
            .sample(&[], descriptors.count());
    }
}
