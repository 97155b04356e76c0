//! A seeded mutation fuzzer for every parser.
//!
//! An input must end in an error or in sound data: never a panic, a hang or a claim on memory
//! that is not checked. An input whose outcome is of a new kind is kept and mutated further.
//!
//! As a test it tries a few thousand inputs. With `ASYOPT_FUZZ_SECONDS` set it runs for that
//! much processor time, from the seed `ASYOPT_FUZZ_SEED`, and saves each finding to the working
//! directory.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ::parquet::basic::Compression;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::super::read;
use super::make::{self, Members};
use super::*;
use crate::error::panic_text;

const TOKENS: &str = "\n \r \r\n \t , ; | :: : \" \"\" ' # % . - + e 0 1 -1 00 7 1e308 1e999 inf \
    nan NA ? 1,234 1.234 4294967294 4294967296 18446744073709551616 999999 y qid: é \u{feff} \u{a0} \
    \u{2212} $ ( ) True False <f2 >f16 <c8 |O <U1 |b1 >u8 symmetric skew-symmetric pattern array \
    coordinate vector csr bsr dia coo \0\0\0\0 \x7f\x7f\x7f\x7f";

fn mutate(bytes: &mut Vec<u8>, other: &[u8], random: &mut Generator) {
    static WORDS: std::sync::LazyLock<Vec<&str>> =
        std::sync::LazyLock::new(|| TOKENS.split(' ').chain([" ", "  "]).collect());
    let at = random.random_range(0..=bytes.len());
    let span = at..bytes.len().min(at + (1 << random.random_range(0..7)));
    let word = WORDS.choose(random).unwrap().bytes();
    match random.random_range(0..10) {
        0 | 1 => drop(bytes.splice(at..at, word)),
        2 => drop(bytes.splice(span, word)),
        3 => bytes[at..].iter_mut().zip(word).for_each(|(byte, new)| *byte = new),
        4 => drop(bytes.drain(span)),
        5 => {
            bytes[at..].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.random_range(0..8))
        }
        6 => {
            let copies = bytes[span].repeat(random.random_range(1..12));
            bytes.splice(at..at, copies);
        }
        7 => {
            let piece = other.iter().skip(random.random_range(0..=other.len())).take(40);
            bytes.splice(at..at, piece.copied());
        }
        8 => {
            let digit = bytes[at..].iter_mut().find(|byte| byte.is_ascii_digit());
            digit.into_iter().for_each(|digit| *digit = random.random_range(b'0'..=b'9'));
        }
        _ => bytes.truncate(if random.random_bool(0.3) { at } else { 4096 }),
    }
}

fn random_options(format: Format, random: &mut Generator) -> DataOptions {
    fn rarely<T: Clone>(random: &mut Generator, applies: bool, choices: &[T]) -> Option<T> {
        choices.choose(random).cloned().filter(|_| applies && random.random_bool(0.2))
    }
    let is_table = format == Format::Csv;
    let columns = [ColumnRef::Number(1), ColumnRef::Number(3), ColumnRef::Name("y".into())];
    let columns = &columns[..if is_table { 3 } else { 2 }];
    let delimiters = [Delimiter::Byte(b','), Delimiter::Spaces, Delimiter::None];
    let is_text = matches!(format, Format::Csv | Format::Libsvm | Format::MatrixMarket);
    DataOptions {
        read: ReadOptions {
            format: rarely(random, true, &[format]),
            header: rarely(random, is_table, &[true, false]),
            delimiter: rarely(random, is_table, &delimiters),
            decimal: rarely(random, is_text, &[Decimal::Point, Decimal::Comma]),
            index_base: rarely(random, format == Format::Libsvm, &[0, 1]),
            transpose: rarely(random, format.may_be_transposed(), &[()]).is_some(),
            missing_values: rarely(random, is_text, &[vec![String::new(), "1".into(), "y".into()]]),
            label_weights: rarely(random, format == Format::Libsvm, &[true, false]),
            ..ReadOptions::default()
        },
        target: rarely(random, true, columns).map(Origin::Column),
        weights: rarely(random, is_table, &columns[1..2]).map(Origin::Column),
        ignore: rarely(random, true, columns).into_iter().collect(),
        text: rarely(random, true, columns).into_iter().collect(),
        missing: *[Missing::Error, Missing::Drop, Missing::Fill, Missing::Note]
            .choose(random)
            .unwrap(),
        ..DataOptions::default()
    }
}

/// Reads an input in every way that it can be read, and describes what came of it.
fn exercise(bytes: &[u8], options: &DataOptions, earlier: &mut Schema) -> Result<String> {
    let _ = read::text_of(ByteSource::from_bytes(bytes.to_vec()));
    let file = opened(bytes, options.read.format)?;
    let _ = (
        file.column(&ReadOptions::default()).map(|table| table.numbers(table.fields()[0])),
        file.arrays(),
    );
    if matches!(file.format, Format::Npy | Format::Npz | Format::Matlab) {
        let _ = file.array(None, &[]);
    }
    let load_as =
        |schema| load(&file, options, Selection::Whole, Some(Trained { schema, used: Some(&[]) }));
    let _ = load_as(earlier);
    let _ = survey_file(&file, options);
    let data = load(&file, options, Selection::Whole, None)?;
    let (rows, columns) = (data.matrix.rows(), data.matrix.columns());
    assert_eq!(data.whole_shape, (rows, columns));
    assert!(data.schema.names().is_none_or(|names| names.len() == columns));
    match &data.target {
        Some(Target::Numbers(numbers)) => assert_eq!(numbers.len(), rows),
        Some(Target::Words(words)) => assert_eq!(words.codes.len(), rows),
        None => {}
    }
    if options.missing != Missing::Note {
        assert!((0..columns).flat_map(|j| data.matrix.column(j).values()).all(|v| v.is_finite()));
        // Read under its own schema, a file gives the same features again.
        if let Ok(again) = load_as(&data.schema) {
            assert!(again.matrix == data.matrix || again.dropped_rows != data.dropped_rows);
        }
    }
    if options.missing == Missing::Error {
        let shard = Shard { part: 1, parts: 2 };
        let half = load_shard(&file, options, shard).expect("a share");
        assert_eq!((&half.schema, &half.target), (&data.schema, &data.target));
        assert_eq!(half.matrix.columns(), shard.range(columns).len());
        for (k, j) in shard.range(columns).enumerate() {
            assert!(half.matrix.column(k).entries().eq(data.matrix.column(j).entries()));
        }
    }
    let outcome = format!("{:?} {:?} {}", data.guesses, data.notes, data.matrix.is_sparse());
    *earlier = data.schema;
    Ok(outcome)
}

/// An outcome without its numbers and quoted text, with the magnitude of the input's length.
fn kind(outcome: &str, len: usize) -> (String, u32) {
    let unquoted = outcome.split('"').step_by(2).flat_map(str::chars);
    (unquoted.filter(char::is_ascii_alphabetic).take(120).collect(), (len + 1).ilog2())
}

/// The seconds that this thread has run, as Linux counts them.
fn processor_seconds() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/thread-self/stat").ok()?;
    let ticks = status.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    ticks.map(|ticks| ticks.parse::<f64>().ok().map(|ticks| ticks / 100.0)).sum()
}

/// An input is a list of members: one for a plain file, and several for an archive, which is
/// zipped after mutating so that its checksums hold.
fn fuzz(format: Format, mut corpus: Vec<Members>) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seconds = setting("ASYOPT_FUZZ_SECONDS");
    let mut random = Generator::seed_from_u64(setting("ASYOPT_FUZZ_SEED").unwrap_or(0));
    crate::memory::override_available_memory(8 << 20);
    let start = std::time::Instant::now();
    let spent = || processor_seconds().unwrap_or_else(|| start.elapsed().as_secs_f64());
    let (mut kinds, mut findings, mut earlier) = (HashSet::new(), HashSet::new(), Schema::plain(3));
    let (seeds, mut runs, mut accepted) = (corpus.len(), 0u64, 0u64);
    while seconds.map_or(runs < 2000, |limit| runs % 256 != 0 || spent() < limit as f64) {
        let pool = if random.random_bool(0.4) { &corpus[..seeds] } else { &corpus[..] };
        let mut members = pool.choose(&mut random).unwrap().clone();
        for _ in 0..1 << random.random_range(0..3) {
            let other = &corpus.choose(&mut random).unwrap()[0].1;
            let k = random.random_range(0..members.len());
            mutate(&mut members[k].1, other, &mut random);
        }
        let mut bytes = match format {
            Format::Npz | Format::Xlsx => make::zip(&members, random.random_bool(0.02)),
            _ => members[0].1.clone(),
        };
        match random.random_range(0..200) {
            layer @ 0..5 => bytes = make::compress(make::COMPRESSIONS[layer], &bytes),
            5..8 => bytes = make::utf16(&String::from_utf8_lossy(&bytes), random.random()),
            _ => {}
        }
        if bytes != members[0].1 && random.random_bool(0.3) {
            mutate(&mut bytes, &[], &mut random);
        }
        let options = random_options(format, &mut random);
        runs += 1;
        match catch_unwind(AssertUnwindSafe(|| exercise(&bytes, &options, &mut earlier))) {
            Ok(outcome) => {
                accepted += u64::from(outcome.is_ok());
                let outcome = outcome.unwrap_or_else(|error| error.to_string());
                if corpus.len() < 5000 && kinds.insert(kind(&outcome, bytes.len())) {
                    corpus.push(members);
                }
            }
            Err(panic) => {
                if findings.insert(kind(panic_text(panic.as_ref()), 0)) {
                    eprintln!(
                        "finding {runs}: b\"{}\"\n{options:?}\n{earlier:?}",
                        bytes.escape_ascii()
                    );
                    if seconds.is_some() {
                        std::fs::write(format!("finding-{format}-{runs}"), &bytes).unwrap();
                    }
                }
            }
        }
        if runs % 100_000 == 0 {
            eprintln!("{format}: {runs} inputs in {:.0} s", spent());
        }
    }
    eprintln!(
        "{format}: {runs} inputs in {:.0} s, {accepted} read, {} kinds",
        spent(),
        kinds.len()
    );
    assert!(findings.is_empty() && accepted > runs / 50);
}

fn plain(files: impl IntoIterator<Item = impl Into<Vec<u8>>>) -> Vec<Members> {
    files.into_iter().map(|bytes| vec![(String::new(), bytes.into())]).collect()
}

fn small_matrix() -> Vec<Vec<f64>> {
    (0..4).map(|i| (0..6).map(|j| f64::from((i * 5 + j * 3) % 7 % 3)).collect()).collect()
}

#[test]
fn csv() {
    let seeds = [
        "a,b,y\n1,2.5,3\n4,NA,6e2\n-7,8,9\n",
        "Title\r\n\r\nv;w;y\r\n0,5;1.234,5;a\r\n;;\r\n2,25;3;b\r\n1;2;a\r\n",
        "\"\",\"1\",\"y\"\n\"r \"\"1\"\"\",1,\"x\ny\"\n\"r2\",2,\"z\"\n\"r3\",3,\"z\"\n",
        "# a b y\n1 2 3 # note\n  4\t5  6\n% more\n7 8 9\n",
        "\"a\" \"y\"\n\"1\" 0.5 u\n\"2\" 1.5 v\n\"3\" 2.5 u\n",
        "0,1,2,3\n0.5,1.5,2.5,3.5,\n1.5,2.5,3.5,4.5,\n",
        "y\n0,5\n1,25\n\"\"\n",
        "gene,1,2,3\n#12,\"38,711\",4,\n% b,\"1,234.5\",NA,6\nc,7,8,9\n",
        "1::2::3\n4::5::6\n",
        "id\t2001\t2002\t2003\na\t1\t2\t3\nb\t4\t\t6\n",
    ];
    fuzz(Format::Csv, plain(seeds));
}

#[test]
fn libsvm() {
    let seeds = [
        "+1 1:0.5 3:2e1\n-1 2:1 # note\n\n1\n",
        "# title\r\n0.5 qid:3 4:1 0:2\r\n2 qid:3 1:-1\r\n",
        "1:1 2:2\n3:3\n",
        "-1:2 1:1\n1:0.5 2:nan\n",
    ];
    fuzz(Format::Libsvm, plain(seeds));
}

#[test]
fn matrix_market() {
    let seeds = [
        "coordinate real general\n% note\n3 4 3\n1 1 2.5\n3 4 -1\n1 1 1\n",
        "coordinate pattern symmetric\n3 3 2\n2 1\n\n3 3\n",
        "coordinate integer skew-symmetric\n3 3 1\n3 1 7\n",
        "array real general\n2 3\n1\n2\n3\n4\n5\n6\n",
        "array real symmetric\r\n3 3\r\n1\r\n2\r\n3\r\n4\r\n5\r\n6\r\n",
        "array real skew-symmetric\n3 3\n1\n2\n3\n",
    ];
    fuzz(Format::MatrixMarket, plain(seeds.map(|seed| format!("%%MatrixMarket matrix {seed}"))));
}

#[test]
fn npy() {
    let types = ["<f8", ">f4", "<f2", "|b1", "<i2", ">u8"].into_iter().zip([true, false].repeat(3));
    let matrices = types.map(|(descr, order)| make::dense_npy(&small_matrix(), descr, order));
    let others = [
        make::npy("<c8", true, &[2, 1, 2], &[1; 32]),
        make::npy("<U2", false, &[3], &[b'a', 0, 0, 0].repeat(6)),
        make::npy("<f16", false, &[2], &[0x3f; 32]),
    ];
    fuzz(Format::Npy, plain(matrices.chain(others)));
}

#[test]
fn npz() {
    let rows = small_matrix();
    let mut seeds = make::LAYOUTS.map(|layout| make::sparse_members(&rows, layout)).to_vec();
    let target = make::npy("|u1", false, &[4], &[0, 1, 1, 0]);
    seeds.push(vec![
        ("X.npy".into(), make::dense_npy(&rows, "<f4", false)),
        ("y.npy".into(), target),
    ]);
    fuzz(Format::Npz, seeds);
}

#[test]
fn mat() {
    fuzz(Format::Matlab, plain(super::matlab::files()));
}

#[test]
fn parquet() {
    fuzz(Format::Parquet, plain([super::typed_tables::parquet(Compression::UNCOMPRESSED)]));
}

#[test]
fn xlsx() {
    fuzz(Format::Xlsx, vec![super::typed_tables::workbook()]);
}
