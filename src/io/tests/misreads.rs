//! Files that could be read as something else without a word.

use super::make::{compress, elements, npy, sparse_members, zip};
use super::*;

fn names(data: &Dataset) -> String {
    data.schema.names().unwrap_or_default().join("|")
}

fn column(data: &Dataset, j: usize) -> Vec<f64> {
    rows_of(&data.matrix).iter().map(|row| row[j]).collect()
}

#[test]
fn a_line_as_wide_as_the_table_is_data_whatever_it_starts_with() {
    let ignoring = DataOptions { ignore: vec![ColumnRef::Number(1)], ..DataOptions::default() };
    for text in [
        "order,x\nA7,1\n#12,2\nB3,3\n#15,4\n",
        "order,x\n#11,1\n#12,2\n#13,3\n#14,4\n",
        "#order,x\n#11,1\n#12,2\n#13,3\n#14,4\n",
        "#11,1\n#12,2\n#13,3\n#14,4\n",
        "#11,1\nA,2\nB,3\n# 14,4\n",
        "order,x\n11,1\n#12,2\n13,3\n14,4\n",
        "what;x\n% urban;1\n%;2\nincome;3\n# of rooms;4\n",
        "colour x\n#000000 1\nred 2\n#123456 3\nblue 4\n",
        "a,x\n#DIV/0!,1\n5,2\n#N/A,3\n7,4\n",
        "a,x,note\nA,1,u\n#12,2,\"two\nlines\"\nB,3,u\nC,4,u\n",
    ] {
        let data = read_with(text, &ignoring).unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!(column(&data, 0), [1.0, 2.0, 3.0, 4.0], "{text}");
    }
    assert_eq!(read("colour,name\n#f00,red\n#00f,blue\n#f00,red\n").matrix.rows(), 3);
    assert_eq!(read("colour\n#f00\n#00f\n#f00\n").matrix.rows(), 3);
    refuses("y\n1\n#VALUE!\n3\n", &["line 3", "#VALUE!"]);
    refuses("a,b\n1.5,2\n#2.5,3\n3.5,4\n", &["line 3", "#2.5"]);
}

#[test]
fn whatever_is_skipped_is_counted() {
    let data = read("# by me, today\na,b\n1,2\n# 9,9\n,\n\n# see, below\n3,4\n%end\n");
    assert_eq!(rows_of(&data.matrix), [[1.0, 2.0], [3.0, 4.0]]);
    let expected = [
        "4 lines, from line 1 on, are skipped as comments",
        "line 5 has only empty cells and is skipped",
    ];
    assert_eq!(data.notes, expected);
    let edges = read("#34 78\n1 2\n#2 3\n3 1\n");
    assert_eq!((edges.matrix.rows(), edges.notes.len()), (2, 1));
    assert!(read("# a,b\n1,2\n3,4\n").notes.is_empty());
}

#[test]
fn a_name_may_start_with_a_percent_sign() {
    for (header, expected) in [
        ("% urban,b", "% urban|b"),
        ("%fat b", "%fat|b"),
        ("# of rooms,b", "# of rooms|b"),
        ("% a b", "a|b"),
    ] {
        let body = if header.contains(',') { "1,2\n3,4\n" } else { "1 2\n3 4\n" };
        assert_eq!(names(&read(format!("{header}\n{body}"))), expected);
    }
    assert_eq!(names(&read_with("% a,b\n1,2\n3,4\n", &targeting(named("a"))).unwrap()), "b");
}

#[test]
fn a_header_of_ids_is_no_row() {
    let noting = DataOptions { missing: Missing::Note, ..DataOptions::default() };
    for (text, expected) in [
        ("gene,1,2,3\nga,313,81,376\ngb,359,468,49\n", "1|2|3"),
        ("user,307,101,412\nua,5,,3\nub,4,2,\nuc,,1,4\n", "307|101|412"),
        (",307,101\nua,5,\nub,4,2\n", "307|101"),
        ("userId,9,4,7\n1,5,,3\n2,4,2,\n3,,1,4\n", "userId|9|4|7"),
        ("ORF,1,2,3,4\nga,3,1,2,2\ngb,0,4,1,1\n", "1|2|3|4"),
        ("1,2,3,4\n0.5,0.1,0.7,0.2\n0.9,0.3,0.4,0.1\n", "1|2|3|4"),
    ] {
        let data = read_with(text, &noting).unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!((names(&data), data.matrix.rows()), (expected.into(), text.lines().count() - 1));
    }
    refuses("who,101,205,307\nua,5,1,3\nub,4,2,2\nuc,3,1,4\n", &["line 1", "data.header"]);
    for text in
        ["a,1,2,3\nb,4,5,6\nc,7,8,9\n", "u1,10,5\nu2,11,3\nu3,12,4\n", "1,2,3\n4,1,6\n7,8,2\n"]
    {
        assert_eq!(read(text).matrix.rows(), 3, "{text}");
    }
}

#[test]
fn sample_numbers_are_no_feature_and_a_model_remembers_the_transposition() {
    let text = "gene,1,2,3\nga,313,81,376\ngb,359,468,49\n";
    let data = read_with(text, &reading(ReadOptions { transpose: true, ..ReadOptions::default() }));
    let data = data.unwrap();
    assert_eq!((names(&data), column(&data, 1)), ("ga|gb".into(), vec![359.0, 468.0, 49.0]));
    assert_eq!(read_as(text, &data.schema).unwrap().matrix, data.matrix);
    assert_eq!(rows_of(&read_as("gb,ga\n1,2\n", &data.schema).unwrap().matrix), [[2.0, 1.0]]);

    let square = make::dense_npy(&[vec![1.0, 2.0], vec![3.0, 4.0]], "<f8", false);
    let schema =
        read_with(&square, &reading(ReadOptions { transpose: true, ..ReadOptions::default() }));
    assert_eq!(column(&read_as(&square, &schema.unwrap().schema).unwrap(), 0), [1.0, 2.0]);
}

#[test]
fn the_row_numbers_of_a_subset_in_r_are_left_out() {
    for text in ["a b.c\n7 1 4\n2 2 5\n31 3 6\n", "a b.c\n7 1 4\n2 2 5\n7.1 3 6\n"] {
        let data = read(text);
        assert_eq!((names(&data), column(&data, 0)), ("a|b.c".into(), vec![1.0, 2.0, 3.0]));
    }
    assert_eq!(read("Trial three\n7.5 1 4\n2.5 2 5\n").matrix.columns(), 3);
}

#[test]
fn a_weight_after_a_label_is_no_feature() {
    let data = read("-1:5 3:1\n1:0.5 1:2\n");
    assert_eq!(
        (data.target, data.weights),
        (Some(Target::Numbers(vec![-1.0, 1.0])), Some(vec![5.0, 0.5]))
    );
    assert_eq!(rows_of(&data.matrix), [[0.0, 0.0, 1.0], [2.0, 0.0, 0.0]]);

    let unclear = "1:5 3:1\n0:2 3:-1\n1:0.5 2:2\n0:1 2:1\n";
    refuses(unclear, &["weight", "data.label_weights"]);
    refuses("1:1 1:1 2:1\n0:1 1:1\n1:1 1:3\n0:1 2:1\n", &["data.label_weights"]);
    let told = |it| reading(ReadOptions { label_weights: Some(it), ..ReadOptions::default() });
    let weighted = read_with(unclear, &told(true)).unwrap();
    assert_eq!((weighted.matrix.columns(), weighted.weights), (3, Some(vec![5.0, 2.0, 0.5, 1.0])));
    assert_eq!(read_with(unclear, &told(false)).unwrap().matrix.columns(), 4);
    assert_eq!(rows_of(&read_as("1:2 2:7\n", &weighted.schema).unwrap().matrix), [[0.0, 7.0, 0.0]]);
    assert!(read("1:1 3:1\n2:1 3:1\n1:1 4:1\n2:1 4:1\n").target.is_none());
}

#[test]
fn one_grouped_number_shows_how_the_others_are_written() {
    let many = "\"38,711\",1\n".repeat(300);
    for text in [
        "a,b\n\"38,711\",1\n\"16,884.92\",2\n".to_owned(),
        "a;b\n38.711;1\n16.884,92;2\n".to_owned(),
        format!("a,b\n{many}\"16,884.92\",2\n"),
    ] {
        let data = read(&text);
        let found = column(&data, 0);
        assert_eq!((found[0], found[found.len() - 1]), (38711.0, 16884.92));
        let later = if text.contains(';') { "a;b\n1.500;1\n" } else { "a,b\n\"1,500\",1\n" };
        assert_eq!(column(&read_as(later, &data.schema).unwrap(), 0), [1500.0]);
    }
    refuses(format!("a,b\n{many}"), &["line 2", "data.decimal"]);
}

#[test]
fn zeros_may_pad_a_compressed_stream() {
    for name in ["gzip", "bzip2", "zstd"] {
        let padded =
            [compress(name, b"1,2\n"), vec![0; 9001], compress(name, b"3,4\n"), vec![0; 7]];
        assert_eq!(rows_of(&read(padded.concat()).matrix), [[1.0, 2.0], [3.0, 4.0]], "{name}");
        refuses([&padded[..2].concat()[..], b"and then some other bytes"].concat(), &["damaged"]);
    }
}

#[test]
fn coordinates_may_be_in_one_array() {
    let rows = [vec![0.0, 0.0, 5.0], vec![7.0, 0.0, 0.0]];
    let with = |fortran_order, coords: [f64; 4]| {
        let mut members = sparse_members(&rows, "coo");
        members.truncate(2);
        members.push((
            "coords.npy".into(),
            npy("<i8", fortran_order, &[2, 2], &elements("<i8", coords)),
        ));
        members.push(("data.npy".into(), npy("|u1", false, &[2], &[5, 7])));
        zip(&members, true)
    };
    assert_eq!(rows_of(&read(with(false, [0.0, 1.0, 2.0, 0.0])).matrix), rows);
    assert_eq!(rows_of(&read(with(true, [0.0, 2.0, 1.0, 0.0])).matrix), rows);
    refuses(with(false, [2.0, 1.0, 2.0, 0.0]), &["outside"]);
}
