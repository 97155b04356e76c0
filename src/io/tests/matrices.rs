//! LIBSVM, Matrix Market and NumPy files, other formats, and limits.

use super::make::{compress, npy, sparse_members, zip};
use super::*;

fn market(rest: &str) -> String {
    format!("%%MatrixMarket matrix {rest}")
}

#[test]
fn libsvm_takes_any_base_order_and_comments() {
    let expected = [[0.5, 0.0, 2.0], [0.0; 3], [0.0, -1.0, 0.0]];
    for text in
        ["+1 1:.5 3:2\n0\n-1 2:-1", "# a\n1 qid:7 2:2 0:0.5 # 9:9\r\n\r\n0 qid:7\r\n-1\t1:-1 \r\n"]
    {
        let data = read(text);
        assert_eq!(rows_of(&data.matrix), expected);
        assert_eq!(data.target, Some(Target::Numbers(vec![1.0, 0.0, -1.0])));
    }
    let zero_based = reading(ReadOptions { index_base: Some(0), ..ReadOptions::default() });
    assert_eq!(rows_of(&read_with("1 1:5\n", &zero_based).unwrap().matrix), [[0.0, 5.0]]);
    assert_eq!(read("1:5\n2:6\n").target, None);
    assert_eq!(read("when,y\n2020-01-01 12:30,1\n2020-01-01 12:45,2\n").format, Format::Csv);
}

#[test]
fn libsvm_faults_have_their_line() {
    let good = "1 1:1 2:2\n".repeat(50);
    for (line, word) in [
        ("1 3:1 1:2 3:4", "repeated"),
        ("1 2:", "not a number"),
        ("1 2: 3:4", "not a number"),
        ("1 2:x", "\"x\""),
        ("1 2:0,5", "data.decimal"),
        ("1 -2:1", "index:value"),
        ("1 2:inf", "infinite"),
        ("1 2:nan", "missing"),
        ("1,2 1:1", "several labels"),
        ("cat 1:1", "label"),
        ("1:1 2:2", "no label"),
        ("1 99999999999999999999999:1", "limit"),
    ] {
        refuses(format!("{good}{line}\n{good}"), &[word, "line 51"]);
    }
    let one_based = reading(ReadOptions { index_base: Some(1), ..ReadOptions::default() });
    assert_refused(read_with("1 1:1\n1 0:1\n", &one_based), &["line 2", "index 0"]);
}

#[test]
fn matrix_market_mirrors_without_doubling_the_diagonal() {
    for (text, expected) in [
        ("coordinate real symmetric\n2 2 2\n1 1 3\n2 1 4\n", [[3.0, 4.0], [4.0, 0.0]]),
        ("coordinate integer skew-symmetric\n2 2 1\n2 1 4\n", [[0.0, -4.0], [4.0, 0.0]]),
        ("Coordinate Pattern Symmetric\n%\n\n 2 2 2\n\n2 2\n2 1", [[0.0, 1.0], [1.0, 1.0]]),
        ("coordinate real general\n2 2 3\n2 1 1\n1 1 5\n2 1 2\n", [[5.0, 0.0], [3.0, 0.0]]),
        ("array real symmetric\n2 2\n1\n2\n3\n", [[1.0, 2.0], [2.0, 3.0]]),
        ("array real skew-symmetric\n2 2\n2\n", [[0.0, -2.0], [2.0, 0.0]]),
    ] {
        assert_eq!(rows_of(&read(market(text)).matrix), expected, "{text}");
    }
    let fold_name = "% by hand\n  % Matrix Market matrix array real\n1 2\n1 2\n";
    assert_eq!(rows_of(&read(fold_name).matrix), [[1.0, 2.0]]);
}

#[test]
fn matrix_market_faults_are_named() {
    refuses(market("coordinate complex general\n1 1 1\n1 1 2 3\n"), &["complex"]);
    refuses(market("coordinate real general\n2 2 3\n1 1 2\n"), &["truncated", "3"]);
    refuses(market("coordinate real general\n2 2 1\n1 1"), &["truncated", "line 3"]);
    refuses(market("array real general\n2 2\n1\n2\n3\n"), &["truncated", "4"]);
    refuses(market("array real general\n1 1\n1\n2\n"), &["promises 1"]);
    refuses(market("coordinate real general\n2 2 1\n0 1 2\n"), &["line 3", "row"]);
    refuses(market("coordinate real general\n2 2 1\n1 3 2\n"), &["line 3", "column"]);
    refuses(market("coordinate real general\n2 2 1\n1 1 2 3\n"), &["line 3", "follows"]);
    refuses(market("coordinate real general\n1 1 2\n1 1 1e308\n1 1 1e308\n"), &["infinite"]);
    refuses(market("coordinate real symmetric\n2 3 0\n"), &["square"]);
    refuses("\x1b[1m%%MatrixMarket matrix coordinate real\x1b[0m\n2 2 1\n1 1 2\n", &["banner"]);
}

#[test]
fn a_symmetric_file_may_list_both_triangles_if_they_agree() {
    let symmetric = |entries: &str| market(&format!("coordinate real symmetric\n3 3 2\n{entries}"));
    assert_eq!(rows_of(&read(symmetric("1 2 5\n2 1 5\n")).matrix)[0], [0.0, 5.0, 0.0]);
    assert_eq!(rows_of(&read(symmetric("1 2 5\n3 1 7\n")).matrix)[0], [0.0, 5.0, 7.0]);
    refuses(symmetric("1 2 5\n2 1 7\n"), &["(2, 1)", "general"]);
}

#[test]
fn numpy_faults_are_named() {
    refuses(npy("|O", false, &[1], b"\x80\x04N."), &["pickled"]);
    refuses(npy("<c16", false, &[1], &[0; 16]), &["complex"]);
    refuses(npy("<U1", false, &[1], &[0; 4]), &["text"]);
    refuses(npy("<f8", false, &[2, 2], &[0; 31]), &["truncated"]);
    refuses(npy("<f8", false, &[1, 1, 1], &[0; 8]), &["3 dimensions"]);
    refuses(npy("<f8", false, &[1], &[0; 8]).repeat(2), &["appended"]);
    let with = |bad| make::dense_npy(&[vec![1.0, 2.0], vec![3.0, bad]], "<f4", false);
    refuses(with(f64::INFINITY), &["row 2", "column 2", "infinite"]);
    refuses(with(f64::NAN), &["row 2", "column 2", "missing"]);

    let members = sparse_members(&[vec![1.0, 0.0], vec![0.0, 2.5]], "csc");
    let mut flipped = zip(&members, false);
    let at = memchr::memmem::find(&flipped, &2.5f64.to_le_bytes()).unwrap();
    flipped[at] ^= 1;
    refuses(flipped, &["damaged"]);
    let mut outside = members;
    outside[3].1 = npy("|u1", false, &[2], &[0, 2]);
    refuses(zip(&outside, true), &["index 2"]);
}

#[test]
fn diagonals_may_be_in_fortran_order() {
    let mut members = sparse_members(&[vec![0.0; 2], vec![0.0; 2]], "dia");
    members[2].1 = make::dense_npy(&[vec![3.0, 9.0], vec![1.0, 4.0], vec![9.0, 2.0]], "<f8", true);
    assert_eq!(rows_of(&read(zip(&members, false)).matrix), [[1.0, 2.0], [3.0, 4.0]]);
}

#[test]
fn a_matrix_saved_with_its_target_has_one() {
    let members = [
        ("X.npy", npy("|u1", false, &[2, 1], &[3, 4])),
        ("y.npy", npy("|b1", false, &[2], &[1, 0])),
    ];
    let data = read(zip(&members.map(|(name, bytes)| (name.to_owned(), bytes)), false));
    assert_eq!(rows_of(&data.matrix), [[3.0], [4.0]]);
    assert_eq!(data.target, Some(Target::Numbers(vec![1.0, 0.0])));
}

#[cfg(target_arch = "x86_64")]
#[test]
fn long_doubles_are_rounded() {
    let minus_one_and_a_half = (0xbfff_u128 << 64 | 3 << 62).to_le_bytes();
    assert_eq!(rows_of(&read(npy("<f16", false, &[1], &minus_one_and_a_half)).matrix), [[-1.5]]);
}

#[test]
fn arrays_come_in_c_order() {
    let bytes = npy("|i1", true, &[2, 1, 3], &[1, 4, 2, 5, 3, 6]);
    let array = opened(bytes, None).unwrap().array(None, &[]).unwrap();
    assert_eq!(array, Array::integer(vec![2, 1, 3], (1..=6).collect()));
}

#[test]
fn other_formats_are_refused_by_name() {
    refuses(b"\0\0\0\0\x01\0\0\0\x01\0\0\0\0\0\0\0\x02\0\0\0A\0\0\0\0\0\0\0\0\0", &["version 4"]);
    refuses(b"\x80\x04\x95", &["pickle"]);
    refuses("% iris\n@RELATION iris\n@data\n1,2\n", &["ARFF"]);
    refuses(b"PAR1\x15\x04", &["Parquet", "damaged"]);
    refuses("<!DOCTYPE html>\n<p>404</p>", &["HTML"]);
    refuses(zip(&[("xl/a".into(), vec![]), ("xl/b".into(), vec![])], true), &["workbook"]);
    refuses([1, 2, 3, 200, 0, 7, 9, 9, 9], &["binary"]);
    let delimited = reading(ReadOptions { header: Some(true), ..ReadOptions::default() });
    assert_refused(read_with("1 1:2\n", &delimited), &["data.header", "libsvm"]);
}

#[test]
fn compressed_streams_are_read_to_their_end_or_refused() {
    for name in &make::COMPRESSIONS[..4] {
        let joined = [compress(name, b"1,2\n"), compress(name, b"3,4\n")].concat();
        assert_eq!(rows_of(&read(joined).matrix), [[1.0, 2.0], [3.0, 4.0]], "{name}");
        let whole = compress(name, "1,2\n".repeat(99).as_bytes());
        refuses(&whole[..whole.len() - 5], &["truncated", name]);
    }
}

#[test]
fn claims_past_the_memory_are_refused() {
    crate::memory::override_available_memory(16 << 20);
    refuses("1 1:1\n1 2000000000:1\n", &["memory", "line 2"]);
    refuses(market("coordinate real general\n900000000 2 1\n1 1 1\n"), &["memory", "line 2"]);
    refuses(market("array real general\n90000 90000\n1\n"), &["truncated"]);
    refuses(npy("<f8", false, &[1 << 40, 1 << 40], &[0; 8]), &["memory"]);
    refuses(npy("<f8", false, &[0, 1 << 31], &[]), &["memory"]);
    refuses(compress("gzip", &b"1\n".repeat(1 << 19)).repeat(64), &["expands", "memory"]);
}
