//! Words that stand for numbers, spellings of one level, and the features that a model then gets.

use super::*;

fn column(cells: &[&str], options: &DataOptions) -> Result<Vec<f64>> {
    let rows: String = cells.iter().map(|cell| format!("\"{cell}\"|1\n")).collect();
    read_with(format!("x|y\n{rows}"), options).map(|it| it.matrix.column(0).values().to_vec())
}

/// The values are Python's: `(datetime(...) - datetime(1970, 1, 1)) / timedelta(days=1)`.
#[test]
fn dates_times_and_amounts_are_numbers() {
    let cases: [(&[&str], &[f64]); 10] = [
        (&["2024-03-01", "1969-12-31 18:00", "2024-03"], &[19_783.0, -0.25, 19_783.0]),
        (&["2024-03-01T07:00:00+01:00", "20240301T120000"], &[19_783.25, 19_783.5]),
        (&["Mar 1, 2024", "2 March 2024", "03-Mar-24"], &[19_783.0, 19_784.0, 19_785.0]),
        (&["1/3/2024", "13/3/2024 6:00 PM"], &[19_783.0, 19_795.75]),
        (&["3/1/24", "3/13/24"], &[19_783.0, 19_795.0]),
        (&["01.03.2024", "02.03.24"], &[19_783.0, 19_784.0]),
        (&["1 days 12:00:00", "-1 days +18:00:00", "36:00:00"], &[1.5, -0.25, 1.5]),
        (&["$1.50", "$1,200", "($3)", "-$2", "7"], &[1.5, 1200.0, -3.0, -2.0, 7.0]),
        (&["1,50 €", "1.200,00 €"], &[1.5, 1200.0]),
        (&["12.3%", "-5 %"], &[0.123, -0.05]),
    ];
    for (cells, expected) in cases {
        assert_eq!(column(cells, &DataOptions::default()).unwrap(), expected, "{cells:?}");
    }
    for categories in [["1.2.10", "1.2.3", "1.2.10"], ["16:10", "16:20", "16:10"]] {
        assert_eq!(column(&categories, &DataOptions::default()).unwrap(), [0.0, 1.0, 0.0]);
    }
}

#[test]
fn what_could_be_two_numbers_names_the_key_that_settles_it() {
    let (plain, dates) = (DataOptions::default(), ["01/03/2024", "02/03/2024"]);
    assert_refused(column(&dates, &plain), &["line 2", "data.day_first"]);
    let day_first = reading(ReadOptions { day_first: Some(true), ..ReadOptions::default() });
    assert_eq!(column(&dates, &day_first).unwrap(), [19_783.0, 19_784.0]);
    assert_refused(column(&["1.200 €", "2.300 €"], &plain), &["data.decimal"]);
    assert_refused(
        column(&["2024-03-01", "2024-03-02", "soon"], &plain),
        &["line 4", "not a date"],
    );
    assert_refused(column(&["$1", "€2", "$4"], &plain), &["not a number"]);
    assert_refused(column(&["12%", "5", "7%"], &plain), &["not a number"]);
    refuses("id,area,price\n1,175,4,391\n2,89,2,242\n", &["line 2", "\"4,391\""]);
    assert_eq!(rows_of(&read("\"a\",\"b\"\n1,4,391\n2,2,242\n").matrix)[0], [4.0, 391.0]);
}

#[test]
fn a_model_remembers_its_dates() {
    let schema = read("day,x\n13/03/2024,1\n14/03/2024,2\n").schema;
    assert_eq!(
        rows_of(&read_as("day,x\n01/03/2024,1\n", &schema).unwrap().matrix),
        [[19_783.0, 1.0]]
    );
    assert_refused(read_as("day,x\n45352,1\n", &schema), &["\"day\"", "fitted to dates"]);
}

#[test]
fn a_last_row_of_totals_is_refused_or_left_out() {
    let text = "shop,x,y\na,1,2\nb,2,3\na,5,1\nb,1,1\nAll,9,7\n\n";
    refuses(text, &["line 6", "data.totals"]);
    let rows = |totals| read_with(text, &reading(ReadOptions { totals, ..ReadOptions::default() }));
    assert_eq!([true, false].map(|it| rows(Some(it)).unwrap().matrix.rows()), [4, 5]);
    // 1 + 2 = 3 is chance, and so is a doubling series.
    assert_eq!(read("x,y\n1,2\n2,4\n3,6\n").matrix.rows(), 3);
    let wide = |row: usize| format!("{}{}\n", if row < 9 { 1 } else { 9 }, ",5".repeat(30));
    let names: Vec<String> = (0..31).map(|j| format!("c{j}")).collect();
    assert_eq!(
        read(names.join(",") + "\n" + &(0..10).map(wide).collect::<String>()).matrix.rows(),
        10
    );
    let doubling: String = (0..40).map(|k| format!("{}\n", 1_u64 << k)).collect();
    assert_eq!(read(format!("x\n{doubling}")).matrix.rows(), 40);
}

#[test]
fn spellings_of_one_level_are_one_feature_and_one_class() {
    let names = |text: &str| read(text).schema.names().unwrap();
    assert_eq!(names("g,x\nYes,1\nyes,2\nNO,3\nno,4\nno,1\nyes,7\n"), ["g=yes", "x"]);
    assert_eq!(names("g,x\nAA,1\nAa,2\naa,5\nAA,1\n"), ["g=Aa", "g=aa", "x"]);
    assert_eq!(names("g,x\n'caf\u{e9}',1\ncafe\u{301},2\nbar,7\nbar,1\n"), ["g=caf\u{e9}", "x"]);
    let classes = |text: &str| read_with(text, &targeting(named("y"))).map(|it| it.target.unwrap());
    let words = |levels: [&str; 2], codes: &[u32]| {
        Target::Words(Labels { levels: levels.map(String::from).into(), codes: codes.into() })
    };
    assert_eq!(classes("x,y\n1,y\n2,Y\n4,n\n5,y\n").unwrap(), words(["n", "y"], &[1, 1, 0, 1]));
    assert_refused(classes("x,y\n1,m\n2,M\n4,f\n"), &["\"m\"", "data.text"]);
    assert_eq!(classes("x,y\n1,'1'\n5,'-1'\n").unwrap(), Target::Numbers(vec![1.0, -1.0]));
    let booleans = ["False", "True"].map(String::from);
    for found in [words(["FALSE", "TRUE"], &[1, 0]), Target::Numbers(vec![1.0, 0.0])] {
        assert_eq!(found.spelt_as(&booleans), words(["False", "True"], &[1, 0]));
    }
}

#[test]
fn booleans_match_in_any_spelling() {
    let (words, numbers) = ("ok,x\nTRUE,1\nFALSE,5\nTRUE,2\n", "ok,x\n1,1\n0,5\n1,2\n");
    for (train, new) in [(words, numbers), (numbers, words)] {
        assert_eq!(read_as(new, &read(train).schema).unwrap().matrix, read(numbers).matrix);
    }
}

#[test]
fn an_unseen_level_is_the_average_but_in_an_older_model_the_first() {
    let (train, new) = ("g,x\na,1\nb,2\nc,4\nc,9\n", "g,x\nz,1\na,2\n");
    let every =
        read_with(train, &DataOptions { all_levels: true, ..DataOptions::default() }).unwrap();
    assert_eq!(every.schema.names().unwrap(), ["g=a", "g=b", "g=c", "x"]);
    let rows = |schema: &Schema| rows_of(&read_as(new, schema).unwrap().matrix);
    assert_eq!(rows(&every.schema), [[0.25, 0.25, 0.5, 1.0], [1.0, 0.0, 0.0, 2.0]]);
    assert_eq!(rows(&read(train).schema), [[0.25, 0.5, 1.0], [0.0, 0.0, 2.0]]);
    let older = r#"{"file_columns": 2, "left_out": [], "names": ["g", "x"], "text": [{"input": 0, "levels": ["a", "b", "c"]}]}"#;
    assert_eq!(rows(&serde_json::from_str(older).unwrap()), [[0.0, 0.0, 1.0], [0.0, 0.0, 2.0]]);
}

#[test]
fn a_gap_marker_matches_its_single_precision_form() {
    let missing_values = Some(vec!["-999.9".to_owned()]);
    let read = ReadOptions { missing_values, ..ReadOptions::default() };
    let options = DataOptions { missing: Missing::Drop, ..reading(read) };
    let file = make::dense_npy(&[vec![0.5], vec![-999.9]], "<f4", false);
    assert_eq!(rows_of(&read_with(file, &options).unwrap().matrix), [[0.5]]);
}

#[test]
fn roles_may_be_an_exposure_a_named_event_or_targets_with_gaps() {
    let text = "x,a,b,years,status\n1,2,,1,2\n2,,,4,1\n4,,7,2,1\n";
    let options = DataOptions {
        more_targets: vec![named("b")],
        offset: Some(Origin::Column(named("years"))),
        is_exposure: true,
        event: Some(named("status")),
        keep: vec![named("x")],
        missing: Missing::Fill,
        target_gaps: true,
        ..targeting(named("a"))
    };
    assert_refused(read_with(text, &options), &["line 2", "data.event_value"]);
    let with = |value: &str| DataOptions { event_value: Some(value.into()), ..options.clone() };
    assert_refused(read_with(text, &with("dead")), &["never has", "data.event_value"]);
    assert_refused(read_with(text.replace(",4,1", ",0,1"), &with("2")), &["line 3", "exposure"]);
    let data = read_with(text, &with("2")).unwrap();
    assert_eq!((data.offset, data.events), (Some(vec![0.0, 2_f64.ln()]), Some(vec![true, false])));
    assert_eq!((data.dropped_rows, data.kept[0].1.len()), (vec![1], 3));
    assert!(data.more_targets[0][0].is_nan() && data.more_targets[0][1] == 7.0);
}

#[test]
fn a_row_counter_is_left_out_or_questioned_and_a_measurement_stays() {
    let left_out = |name: &str, value: fn(u32) -> u32| {
        let rows: String =
            (1..=40).map(|i| format!("{},{},{}\n", value(i), i * 7 % 11, i / 21)).collect();
        let file = opened(format!("{name},marker,ill\n{rows}"), None)?;
        survey_file(&file, &DataOptions::default()).map(|survey| survey.left_out.len())
    };
    assert_eq!(left_out("X", |i| i).unwrap(), 1);
    assert_eq!(left_out("order_no", |i| 7919 * i % 10_007).unwrap(), 1);
    assert_eq!(left_out("reynolds_number", |i| 7919 * i % 10_007).unwrap(), 0);
    assert_eq!(left_out("lipid", |i| 7 * i).unwrap(), 0);
    assert_refused(left_out("visit", |i| i), &["counts the rows", "data.ignore", "data.numbers"]);
}
