//! Any matrix, written in any form of any format, reads back exactly.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::make::{self, transposed};
use super::*;

fn matrices(value: impl Strategy<Value = f64> + Clone) -> impl Strategy<Value = Vec<Vec<f64>>> {
    let entry = prop_oneof![Just(0.0), value];
    (2..40usize, 2..45usize).prop_flat_map(move |(rows, columns)| {
        prop::collection::vec(prop::collection::vec(entry.clone(), columns), rows)
    })
}

fn reals() -> impl Strategy<Value = f64> + Clone {
    prop_oneof![
        -1e3..1e3,
        (-1.0..1.0, -290..290).prop_map(|(x, power): (f64, _)| x * 10f64.powi(power))
    ]
}

/// Line ends, an encoding and a compression.
fn savings() -> impl Strategy<Value = (usize, usize, usize)> {
    (0..3usize, 0..4usize, 0..12usize)
}

fn saved(lines: &[String], (end, encoding, compression): (usize, usize, usize)) -> Vec<u8> {
    let text = lines.join(["\n", "\r\n", "\r"][end]);
    let bytes = match encoding {
        0 => text.into_bytes(),
        1 => format!("\u{feff}{text}").into_bytes(),
        _ => make::utf16(&format!("\u{feff}{text}"), encoding == 2),
    };
    make::COMPRESSIONS.get(compression).map_or(bytes.clone(), |name| make::compress(name, &bytes))
}

/// The file holds `rows` whole, transposed where it can be, and in shards.
fn check(bytes: &[u8], rows: &[Vec<f64>]) {
    let file = opened(bytes, None).unwrap();
    for transpose in [false, file.format != Format::Libsvm] {
        let options = reading(ReadOptions { transpose, ..ReadOptions::default() });
        let rows = if transpose { transposed(rows) } else { rows.to_vec() };
        assert_eq!(rows_of(&read_with(bytes, &options).unwrap().matrix), rows);
        check_shards(&file, &options, &rows);
    }
}

fn check_shards(file: &InputFile, options: &DataOptions, rows: &[Vec<f64>]) {
    let shard = |part| load_shard(file, options, Shard { part, parts: 3 }).unwrap().matrix;
    assert_eq!([0, 1, 2].map(|k| transposed(&rows_of(&shard(k)))).concat(), transposed(rows));
}

fn nonzeros(rows: &[Vec<f64>]) -> Vec<(usize, usize, f64)> {
    let row = |(i, row): (usize, &Vec<f64>)| {
        row.iter().enumerate().map(|(j, &v)| (i, j, v)).collect::<Vec<_>>()
    };
    rows.iter().enumerate().flat_map(row).filter(|entry| entry.2 != 0.0).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn tables(
        rows in matrices(reals()),
        delimiter in prop::sample::select(&[",", ";", "\t", "   ", ", "][..]),
        (header, quoted, commas, transpose) in any::<(bool, bool, bool, bool)>(),
        saving in savings(),
    ) {
        let cell = |value: &f64| {
            let text = format!("{value:e}").replace('.', if commas { "," } else { "." });
            if quoted || commas && delimiter.contains(',') { format!("\"{text}\"") } else { text }
        };
        let mut cells: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(cell).collect()).collect();
        let names: Vec<String> = (0..rows[0].len()).map(|j| format!("é{j}")).collect();
        if header {
            cells.insert(0, names.clone());
        }
        let cells = if transpose { transposed(&cells) } else { cells };
        let lines: Vec<String> = cells.iter().map(|row| row.join(delimiter)).collect();
        let options = reading(ReadOptions { transpose, ..ReadOptions::default() });
        let data = read_with(saved(&lines, saving), &options).unwrap();
        check_shards(&opened(saved(&lines, saving), None).unwrap(), &options, &rows);
        prop_assert_eq!(rows_of(&data.matrix), rows);
        prop_assert_eq!(data.schema.names(), header.then_some(names));
    }

    #[test]
    fn libsvm(mut rows in matrices(reals()), base in 0..2usize, reversed: bool, saving in savings()) {
        // The format shows its width and its base only through the indices that it uses.
        let last = rows[0].len() - 1;
        (rows[0][0], rows[0][last]) = (1.0, 1.0);
        let line = |(i, row): (usize, &Vec<f64>)| {
            let entries = nonzeros(std::slice::from_ref(row));
            let mut pairs: Vec<_> = entries.iter().map(|(_, j, v)| format!(" {}:{v:e}", j + base)).collect();
            if reversed {
                pairs.reverse();
            }
            format!("{i}{}", pairs.concat())
        };
        let bytes = saved(&rows.iter().enumerate().map(line).collect::<Vec<_>>(), saving);
        check(&bytes, &rows);
        let labels = (0..rows.len()).map(|i| i as f64).collect();
        prop_assert_eq!(read(&bytes).target, Some(Target::Numbers(labels)));
    }

    #[test]
    fn matrix_market(rows in matrices(reals()), coordinate: bool, saving in savings()) {
        let (m, n, entries) = (rows.len(), rows[0].len(), nonzeros(&rows));
        let (kind, sizes, body): (_, _, Vec<String>) = if coordinate {
            let lines = entries.iter().rev().map(|(i, j, v)| format!("{} {} {v:e}", i + 1, j + 1));
            ("coordinate", format!("{m} {n} {}", entries.len()), lines.collect())
        } else {
            ("array", format!("{m} {n}"), transposed(&rows).concat().iter().map(|v| format!("{v:e}")).collect())
        };
        let lines = [vec![format!("%%MatrixMarket matrix {kind} real general"), sizes], body];
        check(&saved(&lines.concat(), saving), &rows);
    }

    #[test]
    fn npy_of_every_type(rows in matrices((-100..100).prop_map(f64::from)), big_endian: bool, fortran: bool) {
        for code in ["b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"] {
            let fit = |&value: &f64| match &code[..1] {
                "b" => f64::from(value > 0.0),
                "u" => value.abs() * 2.0,
                "f" => value / 4.0,
                _ => value,
            };
            let rows: Vec<Vec<f64>> = rows.iter().map(|row| row.iter().map(fit).collect()).collect();
            let descr = format!("{}{code}", if big_endian { '>' } else { '<' });
            check(&make::dense_npy(&rows, &descr, fortran), &rows);
        }
    }

    #[test]
    fn npz_in_every_layout(rows in matrices(reals()), compressed: bool) {
        for layout in make::LAYOUTS {
            check(&make::zip(&make::sparse_members(&rows, layout), compressed), &rows);
        }
    }

    #[test]
    fn what_is_written_reads_back(rows in matrices(reals())) {
        let folder = tempfile::tempdir().unwrap();
        let dense = read(make::dense_npy(&rows, "<f8", true)).matrix;
        let sparse = read(make::zip(&make::sparse_members(&rows, "csc"), false)).matrix;
        let names: Vec<String> = (0..rows[0].len()).map(|j| j.to_string()).collect();
        for (k, name) in ["a.npy", "a.csv", "a.mtx", "a.npz"].into_iter().enumerate() {
            let path = |prefix: &str| folder.path().join(format!("{prefix}{name}"));
            let back = |prefix| rows_of(&read_matrix(&path(prefix), &ReadOptions::default()).unwrap());
            write_matrix(&path("dense"), &dense, Some(&names)).unwrap();
            write_matrix(&path("sparse"), &sparse, None).unwrap();
            prop_assert_eq!([&back("dense"), &back("sparse")], [&rows; 2]);
            if k < 3 {
                write_rows(&path("rows"), &rows, None).unwrap();
                prop_assert_eq!(&back("rows"), &rows);
                for (prefix, names) in [("bare", None), ("named", Some(&names[..]))] {
                    write_vector(&path(prefix), &rows[0], names).unwrap();
                    prop_assert_eq!(&read_vector(&path(prefix)).unwrap(), &rows[0]);
                }
            }
        }
    }
}

/// Large enough for the thread pool, and for every thread to place sparse entries.
#[test]
fn large_files_read_the_same_in_parallel() {
    let row = |i: u32| (0..600).map(|j| f64::from((i * 31 + j * 17) % 1009)).collect();
    let rows: Vec<Vec<f64>> = (0..500).map(row).collect();
    let lines = |line: &dyn Fn(&Vec<f64>) -> String| rows.iter().map(line).collect::<String>();
    let csv = lines(&|row| row.iter().map(|value| format!("{value},")).collect::<String>() + "\n");
    let libsvm = lines(&|row| {
        let pairs: String = row.iter().zip(1..).map(|(value, j)| format!(" {j}:{value}")).collect();
        format!("1{pairs}\n")
    });
    let npy = [true, false].map(|fortran| make::dense_npy(&rows, "<f8", fortran));
    let npz = ["csr", "csc"].map(|layout| make::zip(&make::sparse_members(&rows, layout), false));
    for bytes in [csv.into_bytes(), libsvm.into_bytes()].into_iter().chain(npy).chain(npz) {
        assert!(rows_of(&read(bytes).matrix) == rows);
    }
}
