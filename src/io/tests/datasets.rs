//! Roles, text columns, missing values, and reading one file as another was read.

use super::*;

const HOUSES: &str = "id,Floor Area,town,w,price\n\
    h1,50,Ely,1,100\nh2,70,Ayr,2,150\nh3,NA,Rye,1,90\nh4,60,Bude,0.5,120\nh5,80,Ely,1,200\n";

fn houses() -> Dataset {
    let options = DataOptions {
        weights: Some(Origin::Column(ColumnRef::Number(4))),
        missing: Missing::Drop,
        ..targeting(named(" PRICE "))
    };
    read_with(HOUSES, &options).unwrap()
}

#[test]
fn text_becomes_indicators_of_the_rows_that_are_kept() {
    let data = houses();
    assert_eq!(data.schema.names().unwrap(), ["Floor Area", "town=Bude", "town=Ely"]);
    let expected = [[50.0, 0.0, 1.0], [70.0, 0.0, 0.0], [60.0, 1.0, 0.0], [80.0, 0.0, 1.0]];
    assert_eq!(rows_of(&data.matrix), expected);
    assert_eq!(data.target, Some(Target::Numbers(vec![100.0, 150.0, 120.0, 200.0])));
    assert_eq!((data.weights, data.dropped_rows), (Some(vec![1.0, 2.0, 0.5, 1.0]), vec![2]));
    assert!(data.notes[0].contains("\"id\" holds row names") && data.notes[1].contains("1 of 5"));
}

#[test]
fn indicators_move_their_neighbours_either_way() {
    let data = read("k,a,m,b\nu,1,p,4\nu,2,q,5\nu,3,r,6\nu,7,s,8\nu,9,p,0\n");
    assert_eq!(data.schema.names().unwrap(), ["a", "m=q", "m=r", "m=s", "b"]);
    assert_eq!(rows_of(&data.matrix)[2], [3.0, 0.0, 1.0, 0.0, 6.0]);
}

#[test]
fn many_levels_are_stored_sparse() {
    let lines: String = (0..120).map(|i| format!("{},{i}\n", i % 40)).collect();
    let options = DataOptions { text: vec![named("zone")], ..DataOptions::default() };
    let data = read_with(format!("zone,x\n{lines}"), &options).unwrap();
    assert!(data.matrix.is_sparse());
    for (i, row) in rows_of(&data.matrix).into_iter().enumerate() {
        let expected: Vec<f64> = (1..40).map(|level| f64::from(i % 40 == level)).collect();
        assert_eq!((&row[..39], row[39]), (&expected[..], i as f64));
    }
}

#[test]
fn classes_and_folds_may_be_words() {
    let options = DataOptions {
        folds: Some(named("f")),
        ignore: vec![named("junk")],
        ..targeting(named("y"))
    };
    let data = read_with("x,junk,f,y\n1,?,10,yes\n2,inf,9,no\n3,a,10,yes\n", &options).unwrap();
    let labels = |levels: [&str; 2]| Labels {
        levels: levels.map(String::from).to_vec(),
        codes: vec![1, 0, 1],
    };
    assert_eq!(data.target, Some(Target::Words(labels(["no", "yes"]))));
    assert_eq!(data.folds, Some(labels(["9", "10"])));
    assert_eq!(rows_of(&data.matrix), [[1.0], [2.0], [3.0]]);
}

#[test]
fn a_wrong_role_is_refused() {
    let with_target = |text, column| read_with(text, &targeting(column));
    assert_refused(with_target(HOUSES, named("prize")), &["prize", "did you mean \"price\""]);
    assert_refused(with_target(HOUSES, ColumnRef::Number(6)), &["1 to 5"]);
    assert_refused(with_target("a,y,y\n1,2,3\n", named("y")), &["2 and 3"]);
    assert_refused(with_target("1,2\n3,4\n", named("y")), &["no header", "data.header"]);
    assert_refused(with_target("a,y\n1,2\n3,x\n5,6\n", named("y")), &["line 3", "\"x\""]);
    assert_refused(read("a,b\n1,2\n").take_target(), &["data.target"]);
    let weighted =
        DataOptions { weights: Some(Origin::Column(named("w"))), ..DataOptions::default() };
    assert_refused(read_with("a,w\n1,1\n2,-1\n", &weighted), &["line 3", "weight"]);
}

#[test]
fn a_target_may_have_a_file_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("b");
    let target = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        let options =
            DataOptions { target: Some(Origin::File(path.clone())), ..DataOptions::default() };
        read_with("1,2\n3,4\n5,7\n", &options).map(|data| data.target.unwrap())
    };
    let npy = make::npy("|u1", false, &[1, 3], &[0, 8, 9]);
    for bytes in [&b"0\n8\n9"[..], b"y\n0\n8\n9\n", b"0 8 9", b",0\n0,0\n1,8\n2,9\n", &npy] {
        assert_eq!(target(bytes).unwrap(), Target::Numbers(vec![0.0, 8.0, 9.0]));
    }
    let words = Labels { levels: vec!["m".into(), "n".into()], codes: vec![1, 0, 0] };
    for bytes in [&b"n\nm\nm\n"[..], b"class\nn\nm\nm\n", &make::npy("|S1", false, &[3], b"nmm")] {
        assert_eq!(target(bytes).unwrap(), Target::Words(words.clone()));
    }
    assert_refused(target(b"1\n2\n"), &["2 values", "3 rows", "data.transpose"]);
    assert_refused(target(b"1\nNA\n2\n"), &["b, line 2", "missing"]);
}

#[test]
fn a_later_file_gives_the_same_features() {
    let schema = houses().schema;
    let expected = [[55.0, 1.0, 0.0], [65.0, 0.0, 0.0]];
    for (text, has_target) in [
        ("TOWN,extra,floor  area\nbude,x,55\nYork,y,65\n", false),
        ("price,town,Floor Area\n1,Bude,55\n2,Ayr,65\n", true),
        ("price,town,Floor Area\nNA,Bude,55\nNA,Ayr,65\n", false),
        ("a,55,Bude,1,1\nb,65,Ayr,1,2\n", true),
        ("a,55,Bude,1\nb,65,Ayr,1\n", false),
        ("55,Bude\n65,Ayr\n", false),
        ("0 1:55 2:1\n0 1:65\n", true),
    ] {
        let data = read_as(text, &schema).unwrap_or_else(|error| panic!("{text}{error}"));
        // York is unseen, and gets the shares of Bude and Ely.
        let last = if text.contains("York") { [65.0, 0.25, 0.5] } else { expected[1] };
        assert_eq!(rows_of(&data.matrix), [expected[0], last], "{text}");
        assert_eq!(data.target.is_some(), has_target, "{text}");
        assert_eq!(data.notes.iter().any(|note| note.contains("York")), text.contains("York"));
    }
    assert_refused(read_as("town,w\nEly,1\n", &schema), &["Floor Area"]);
    assert_refused(read_as("1,2\n", &Schema::plain(3)), &["2 columns", "3"]);
}

/// Both were found by the fuzzer.
#[test]
fn repeated_names_and_empty_text_columns_are_sound() {
    let text = ",,y,y\n0,5,6,7\n1,8,9,3\n";
    let data = read_with(text, &targeting(ColumnRef::Number(3))).unwrap();
    let again = read_as(text, &data.schema).unwrap();
    assert_eq!(rows_of(&again.matrix), [[5.0, 7.0], [8.0, 3.0]]);
    assert_eq!(again.target, Some(Target::Numbers(vec![6.0, 9.0])));

    let options =
        DataOptions { text: vec![named("k")], missing: Missing::Note, ..DataOptions::default() };
    let data = read_with("a,k\n1,\n", &options).unwrap();
    assert_eq!((data.whole_shape, data.matrix.columns()), ((1, 1), 1));
    assert_refused(read_as("a,k\n1,u\n", &data.schema), &["damaged"]);
}

/// Both were found by the fuzzer.
#[test]
fn knowing_the_names_does_not_turn_data_into_a_header() {
    let text = "# x y\n1 y\n2 n\n3 y\n";
    assert_eq!(read_as(text, &read(text).schema).unwrap().matrix, read(text).matrix);

    let mut options = targeting(named("y"));
    options.read.transpose = true;
    let data = read_with("k,u,u,u,v\ny,p,q,p,p\na,1,2,3,5\nb,4,5,6,1\n", &options).unwrap();
    assert_eq!(data.schema.names().unwrap(), ["k=v", "a", "b"]);
}

#[test]
fn a_later_libsvm_file_keeps_the_base_and_the_width() {
    let schema = read("1 0:1 2:1\n").schema;
    assert_eq!(rows_of(&read_as("1 1:5\n", &schema).unwrap().matrix), [[0.0, 5.0, 0.0]]);
    let wider = read_as("1 2:5 7:1\n", &schema).unwrap();
    assert_eq!((rows_of(&wider.matrix), wider.notes.len()), (vec![vec![0.0, 0.0, 5.0]], 1));
}

#[test]
fn shards_leave_out_the_columns_with_a_role() {
    let folder = tempfile::tempdir().unwrap();
    let rows: Vec<Vec<f64>> =
        (0..5).map(|i| (0..7).map(|j| f64::from(10 * i + j + 1)).collect()).collect();
    let line =
        |row: &Vec<f64>| row.iter().map(|value| format!("{value} ")).collect::<String>() + "\n";
    for bytes in
        [make::dense_npy(&rows, "<f8", false), rows.iter().map(line).collect::<String>().into()]
    {
        let path = folder.path().join("data");
        std::fs::write(&path, bytes).unwrap();
        let ignore = vec![ColumnRef::Number(7)];
        let options = DataOptions { path, ignore, ..targeting(ColumnRef::Number(2)) };
        let [left, right] =
            [0, 1].map(|part| read_dataset_shard(&options, Shard { part, parts: 2 }).unwrap());
        assert_eq!(rows_of(&left.matrix)[1], [11.0, 13.0]);
        assert_eq!(rows_of(&right.matrix)[1], [14.0, 15.0, 16.0]);
        assert_eq!(right.target, Some(Target::Numbers(vec![2.0, 12.0, 22.0, 32.0, 42.0])));
        assert_eq!([left.whole_shape, right.whole_shape], [(5, 5); 2]);
    }
}

#[test]
fn a_shard_of_a_table_skips_row_names_and_knows_every_name() {
    let shard = |text: &str, part| {
        load_shard(&opened(text, None)?, &targeting(named("y")), Shard { part, parts: 2 })
    };
    let text = ",a,y,b,,c\nr1,1,yes,2,,3\nr2,4,no,5,,6\nr3,7,no,8,,9\n";
    let [left, right] = [0, 1].map(|part| shard(text, part).unwrap());
    assert_eq!(rows_of(&left.matrix), [[1.0], [4.0], [7.0]]);
    assert_eq!(rows_of(&right.matrix), [[2.0, 3.0], [5.0, 6.0], [8.0, 9.0]]);
    assert_eq!(left.schema.names().unwrap(), ["a", "b", "c"]);
    let classes = Labels { levels: vec!["no".into(), "yes".into()], codes: vec![1, 0, 0] };
    assert_eq!(right.target, Some(Target::Words(classes)));
    assert_refused(shard(&text.replace('6', "NA"), 1), &["line 3", "\"c\"", "missing"]);
    assert_eq!(rows_of(&shard("k,y,a\nu,1,2\nv,3,4\nu,5,6\n", 0).unwrap().matrix)[1], [1.0]);
}

#[test]
fn a_shard_of_a_table_is_read_where_the_whole_would_not_fit() {
    let file = opened(("1,".repeat(99) + "2\n").repeat(10_000), None).unwrap();
    crate::memory::override_available_memory(6 << 20);
    let options = targeting(ColumnRef::Number(100));
    assert_refused(load(&file, &options, Selection::Whole, None), &["10000 x 100", "memory"]);
    let half = load_shard(&file, &options, Shard { part: 1, parts: 2 }).unwrap();
    assert_eq!((half.matrix.rows(), half.matrix.columns()), (10_000, 50));
}
