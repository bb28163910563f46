//! Micro-benchmarks of compiling, of each matcher, and of each SIMD kernel on each instruction set.

use std::hint::black_box;
use std::time::Duration;

use arden_datasets::{Kind, generate};
use arden_engine::unstable::bench::{ClassKernel, LiteralKernel, StreamKernel, instruction_set};
use arden_engine::{Engine, LineEnd, Options, RuleSet, Simd};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

/// The size that the command reads at a time.
const BLOCK_BYTES: usize = 256 << 10;
/// The size that bit streams work on at a time.
const CHUNK_BYTES: usize = 8 << 10;

const PATTERNS: [(&str, &str); 4] = [
    ("literal", "OutOfMemoryError"),
    ("address", r"([0-9]{1,3}\.){3}[0-9]{1,3}"),
    ("words", r"\b\w{5}\s+\w{5}\b"),
    ("gap", "[0-9].{8}[A-Z]{3}"),
];

fn options(engine: Engine) -> Options {
    let mut options = Options::default();
    options.line_end = Some(LineEnd::Lf);
    options.engine = engine;
    options
}

/// Each instruction set that this machine has.
fn instruction_sets() -> Vec<Simd> {
    let mut sets = vec![Simd::Off, Simd::Avx2, Simd::Auto];
    sets.dedup_by_key(|simd| instruction_set(*simd));
    sets
}

fn words(count: usize, length: usize) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| (0..length).map(|_| random.lowercase()).collect()).collect()
}

fn compiling(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compile");
    // Engines are built on first use, so compiling includes a short scan.
    let log = generate(Kind::Mixed, 1, 1000);
    let mut measure = |id, patterns: &[String], engine| {
        group.bench_function(id, |bencher| {
            bencher.iter(|| {
                let set = RuleSet::new(patterns, &options(engine)).unwrap();
                set.count_lines(&mut set.scratch(), &log)
            });
        });
    };
    for (name, pattern) in PATTERNS {
        measure(BenchmarkId::new("plan", name), &[pattern.into()], Engine::Auto);
        measure(BenchmarkId::new("table", name), &[pattern.into()], Engine::Dfa);
    }
    for count in [100, 10_000] {
        let rules: Vec<_> = words(count, 8).iter().map(|word| format!(r"{word}: \d+")).collect();
        measure(BenchmarkId::new("rules", count), &rules, Engine::Auto);
    }
}

fn matchers(criterion: &mut Criterion) {
    let log = generate(Kind::Mixed, 1, BLOCK_BYTES);
    let mut group = criterion.benchmark_group("matcher");
    group.throughput(Throughput::Bytes(log.len() as u64));
    for (name, pattern) in PATTERNS {
        let counts =
            [Engine::Auto, Engine::Dfa, Engine::Lazy, Engine::Bits, Engine::Nfa].map(|engine| {
                let set = RuleSet::new([pattern], &options(engine)).unwrap();
                let mut scratch = set.scratch();
                group.bench_function(
                    BenchmarkId::new(format!("{engine:?}").to_lowercase(), name),
                    |bencher| {
                        bencher.iter(|| set.count_lines(&mut scratch, black_box(&log)));
                    },
                );
                set.count_lines(&mut scratch, &log)
            });
        assert_eq!(counts, [counts[0]; 5], "the matchers disagree on {pattern}");
    }
}

fn classes(criterion: &mut Criterion) {
    let log = generate(Kind::Mixed, 1, CHUNK_BYTES);
    let mut group = criterion.benchmark_group("class");
    group.throughput(Throughput::Bytes(CHUNK_BYTES as u64));
    // One class for each way of testing a byte.
    let classes: [(&str, &[u8]); 4] = [
        ("masked", b"eE"),
        ("listed", b"0123456789"),
        ("ascii", b"0123456789abcdef"),
        ("any", b"abc\xC3\xD0"),
    ];
    for simd in instruction_sets() {
        for (name, members) in classes {
            let (kernel, mut out) = (ClassKernel::new(simd, members), [0; CHUNK_BYTES / 64]);
            group.bench_function(BenchmarkId::new(name, instruction_set(simd)), |bencher| {
                bencher.iter(|| kernel.mark(black_box(&log[..CHUNK_BYTES]), black_box(&mut out)));
            });
        }
    }
}

fn literals(criterion: &mut Criterion) {
    let log = generate(Kind::Mixed, 1, BLOCK_BYTES);
    let mut group = criterion.benchmark_group("literal");
    group.throughput(Throughput::Bytes(log.len() as u64));
    for simd in instruction_sets() {
        for (count, length) in [(1, 12), (16, 12), (1000, 12), (1000, 7), (1000, 4)] {
            let kernel = LiteralKernel::new(simd, &words(count, length));
            group.bench_function(
                BenchmarkId::new(kernel.describe(), instruction_set(simd)),
                |bencher| {
                    bencher.iter(|| kernel.count(black_box(&log)));
                },
            );
        }
    }
}

fn streams(criterion: &mut Criterion) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut stream = || -> Vec<u64> {
        (0..StreamKernel::PADDING + CHUNK_BYTES / 64).map(|_| random.u64(..)).collect()
    };
    let (a, b, mut out) = (stream(), stream(), [0; CHUNK_BYTES / 64]);
    let mut group = criterion.benchmark_group("stream");
    group.throughput(Throughput::Bytes(CHUNK_BYTES as u64));
    for simd in instruction_sets() {
        for (name, kernel) in StreamKernel::all(simd) {
            group.bench_function(BenchmarkId::new(name, instruction_set(simd)), |bencher| {
                bencher.iter(|| kernel.apply(black_box(&a), black_box(&b), black_box(&mut out)));
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(30);
    targets = compiling, matchers, classes, literals, streams
}
criterion_main!(benches);
