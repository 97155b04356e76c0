//! Filled gaps, the roles beyond one target, and the columns that `fit` leaves out.

use super::*;

const HOUSES: &str =
    "area,town,age,price\n50,Ely,1,100\nNA,Ayr,2,150\n70,,3,90\n90,Ely,6,120\n1000,Rye,7,NA\n";

fn filling(text: &str) -> Dataset {
    read_with(text, &DataOptions { missing: Missing::Fill, ..targeting(named("price")) }).unwrap()
}

#[test]
fn a_gap_becomes_the_mean_and_an_indicator() {
    let data = filling(HOUSES);
    let names = ["area", "area=(missing)", "town=Ely", "town=(missing)", "age"];
    assert_eq!(data.schema.names().unwrap(), names);
    let expected = [
        [50.0, 0.0, 1.0, 0.0, 1.0],
        [70.0, 1.0, 0.0, 0.0, 2.0],
        [70.0, 0.0, 0.0, 1.0, 3.0],
        [90.0, 0.0, 1.0, 0.0, 6.0],
    ];
    assert_eq!(
        (rows_of(&data.matrix), &data.dropped_rows[..]),
        (expected.map(Vec::from).to_vec(), &[4][..])
    );
    assert_eq!(data.schema.sources(), [0, 0, 1, 1, 2]);
    assert_eq!(filling("a,b,price\n1,,2\n3,NA,4\n").schema.names().unwrap(), ["a"]);
}

#[test]
fn sparse_gaps_are_filled_with_a_mean_that_counts_the_zeros() {
    let options = DataOptions { missing: Missing::Fill, ..DataOptions::default() };
    let data = read_with("1 1:6 2:1\n2 1:nan\n3 2:4\n", &options).unwrap();
    assert!(data.matrix.is_sparse());
    assert_eq!(rows_of(&data.matrix), [[6.0, 0.0, 1.0], [3.0, 1.0, 0.0], [0.0, 0.0, 4.0]]);
    assert_eq!(rows_of(&read_as("1 1:nan\n", &data.schema).unwrap().matrix), [[3.0, 1.0, 0.0]]);
}

#[test]
fn a_filling_model_has_features_for_every_row() {
    let later =
        read_as("age,area,town,price\n,,York,5\n4,60,,\n5,80,Ely,7\n", &filling(HOUSES).schema);
    let later = later.unwrap();
    let expected =
        [[70.0, 1.0, 2.0 / 3.0, 0.0, 3.0], [60.0, 0.0, 0.0, 1.0, 4.0], [80.0, 0.0, 1.0, 0.0, 5.0]];
    assert_eq!(rows_of(&later.matrix), expected);
    assert_eq!(later.target, Some(Target::Numbers(vec![5.0, 7.0])));
    assert_eq!(later.scored(&['a', 'b', 'c']), ['a', 'c']);
    assert!(later.notes.iter().any(|note| note.contains("gaps in \"age\" (1) count")));
}

#[test]
fn one_error_lists_every_column_with_gaps() {
    let listed = "3 columns have gaps: \"area\" (1), \"town\" (1), \"price\" (1)";
    assert_refused(
        read_with(HOUSES, &targeting(named("price"))),
        &["line 3", listed, "\"fill\"", "3 of 5"],
    );
}

#[test]
fn a_gap_stops_a_model_only_in_a_column_that_it_uses() {
    let schema = read("a,k,b\n1,u,2\n3,v,4\n5,u,6\n").schema;
    let read = |used: [bool; 3]| {
        let trained = Trained { schema: &schema, used: Some(&used) };
        load(
            &opened("a,k,b\n1,,\n", None)?,
            &DataOptions::default(),
            Selection::Whole,
            Some(trained),
        )
    };
    assert_eq!(rows_of(&read([true, false, false]).unwrap().matrix), [[1.0, 1.0 / 3.0, 0.0]]);
    assert_refused(read([true, true, false]), &["\"k\"", "missing"]);
    assert_refused(read([false, false, true]), &["\"b\"", "missing"]);
}

#[test]
fn the_users_spellings_replace_the_built_in_ones_and_stay_with_the_model() {
    let mut options = DataOptions { missing: Missing::Fill, ..DataOptions::default() };
    options.read.missing_values = Some(["", "-200", "n.a."].map(String::from).to_vec());
    let data = read_with("x,k\n1,NA\n-200.0,Big\nn.a.,NA\n3,-200\n", &options).unwrap();
    assert_eq!(data.schema.names().unwrap(), ["x", "x=(missing)", "k=NA", "k=(missing)"]);
    let expected =
        [[1.0, 0.0, 1.0, 0.0], [2.0, 1.0, 0.0, 0.0], [2.0, 1.0, 1.0, 0.0], [3.0, 0.0, 0.0, 1.0]];
    assert_eq!(rows_of(&data.matrix), expected);
    assert_eq!(rows_of(&read_as("x,k\n-200,NA\n", &data.schema).unwrap().matrix), [expected[2]]);
    assert_refused(read_with("x\n1.5\nNA\n2\n", &options), &["\"NA\"", "data.missing_values"]);
    let array = make::dense_npy(&[vec![4.0], vec![-200.0]], "<f8", false);
    assert_eq!(rows_of(&read_with(array, &options).unwrap().matrix), [[4.0, 0.0], [4.0, 1.0]]);
}

#[test]
fn a_headerless_file_names_features_by_its_own_columns() {
    let schema =
        read_with("5,red,1\n2,blue,2\n3,red,4\n", &targeting(ColumnRef::Number(1))).unwrap().schema;
    assert_eq!(schema.display_names().unwrap(), ["column 2=red", "column 3"]);
    assert_eq!((schema.names(), schema.sources()), (None, vec![1, 2]));
    assert_eq!(schema.find_input(&named("3")).unwrap(), 2);
    assert_refused(schema.find_input(&ColumnRef::Number(1)), &["column 1 gives no feature"]);
    assert_eq!(read("1,2\n3,4\n").schema.display_names(), None);
}

#[test]
fn every_role_is_read_and_found_again() {
    let options = DataOptions {
        more_targets: vec![named("z")],
        offset: Some(Origin::Column(named("o"))),
        event: Some(named("e")),
        strata: Some(named("s")),
        missing: Missing::Drop,
        ..targeting(named("y"))
    };
    let text = "y,x,z,o,e,s\n1,2,3,4,1,u\n5,6,7,NA,0,w\n9,10,11,12,0,v\n";
    let trained = read_with(text, &options).unwrap();
    assert_eq!(trained.schema.target_names(), ["y", "z"]);
    let again =
        read_as("s,e,o,z,x,y\nu,TRUE,4,3,2,1\nv,FALSE,12,11,10,9\n", &trained.schema).unwrap();
    for data in [&trained, &again] {
        assert_eq!(rows_of(&data.matrix), [[2.0], [10.0]]);
        assert_eq!(
            (&data.more_targets[0][..], data.offset.as_deref()),
            (&[3.0, 11.0][..], Some(&[4.0, 12.0][..]))
        );
        assert_eq!(data.events, Some(vec![true, false]));
        assert_eq!(data.strata.as_ref().unwrap().levels, ["u", "v"]);
    }
    let new = read_as("2,4,u\n", &trained.schema).unwrap();
    assert_eq!(
        (rows_of(&new.matrix), new.offset, new.target),
        (vec![vec![2.0]], Some(vec![4.0]), None)
    );
    assert_refused(read_as("x\n2\n", &trained.schema), &["offset", "\"o\""]);
    assert_refused(read_with(text.replace("0,v", "2,v"), &options), &["line 4", "event", "\"2\""]);
    assert_refused(read_with(text.replace("12", "inf"), &options), &["line 4", "infinite"]);
}

#[test]
fn codes_and_scales_are_text_but_a_slip_is_not() {
    let table = |cells: &str| {
        format!("k,x\n{}", cells.split('|').map(|it| format!("{it},1\n")).collect::<String>())
    };
    for (cells, features) in
        [("A/5 21|113803|PC 175|113803|3734|17463", 5), ("0|1|3+|2|3+|0|1|3+|0", 4)]
    {
        let data = read(table(cells));
        assert_eq!(data.matrix.columns(), features, "{cells}");
        assert!(data.notes[0].contains("read as text"));
    }
    for cells in ["10|2O|30|4l|50", "1.5|A1|2.5|B2|3.5", "1|2|k|1|2|k|1|2|k"] {
        refuses(table(cells), &["not a number"]);
    }
}

#[test]
fn a_survey_finds_ids_and_prose_and_nothing_else() {
    let row = |i: usize| {
        let (day, hour, ticket) = (i / 3, i % 24, if i.is_multiple_of(4) { "PC " } else { "" });
        let (month, day, other) = (1 + day / 28, 1 + day % 28, i * 37 % 120);
        format!(
            "{i},{other},{i},{other},2024-{month:02}-{day:02},{hour}:00,I would buy this again {},{ticket}{},c{},,{i}\n",
            i % 100,
            1000 + i % 90,
            i % 30
        )
    };
    let header = "passengerid,Order No,dose,fluid,date,hour,review,ticket,city,blank,y\n";
    let text = header.to_owned() + &(0..120).map(row).collect::<String>();
    let found = survey_file(&opened(&text, None).unwrap(), &DataOptions::default()).unwrap();
    let expected = [
        ("passengerid", "ids"),
        ("Order No", "ids"),
        ("review", "free text"),
        ("ticket", "ids"),
        ("blank", "no values"),
    ];
    assert_eq!(found.left_out, expected.map(|(name, what)| (named(name), what.to_owned())));
    assert_eq!((found.last_column, found.rows), (Some(named("y")), 120));
    let labelled =
        survey_file(&opened("1 1:2\n0 2:1\n", None).unwrap(), &DataOptions::default()).unwrap();
    assert_eq!(
        (labelled.last_column, labelled.target),
        (None, Some(Target::Numbers(vec![1.0, 0.0])))
    );
}

#[test]
fn a_survey_leaves_out_stamps_and_coordinates_but_never_amounts() {
    let survey = |cell: fn(usize) -> String| {
        let rows: String = (10..40).map(|i| format!("\"{}\",{}\n", cell(i), i % 7)).collect();
        let found = survey_file(&opened(format!("k,y\n{rows}"), None)?, &DataOptions::default())?;
        Ok(found.left_out.into_iter().map(|(_, what)| what).collect::<String>())
    };
    assert_eq!(survey(|i| format!("20{i}1013T000000")).unwrap(), "");
    assert_eq!(survey(|i| format!("13 octobre 20{i}")).unwrap(), "time stamps");
    assert_eq!(survey(|i| format!("({i}.5, -73.9)")).unwrap(), "ids");
    assert_eq!(survey(|i| format!("${i},500")).unwrap(), "");
    assert_refused(survey(|i| format!("{i} kg")), &["10 kg", "not a number"]);
}
