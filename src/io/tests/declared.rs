//! What Parquet files, workbooks and frames declare about their columns and rows is believed.

use std::sync::Arc;

use ::parquet::data_type::{ByteArrayType, FixedLenByteArrayType, Int64Type};
use ::parquet::file::metadata::KeyValue;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use super::make::{Members, zip};
use super::typed_tables::workbook;
use super::*;

enum Stored<'a> {
    Whole(&'a [i64]),
    Text(&'a [&'a str]),
    Decimal(&'a [i128]),
}

fn parquet(columns: &[(&str, Stored<'_>)], records: &[(&str, &str)]) -> Vec<u8> {
    let field = |(name, values): &(&str, Stored<'_>)| match values {
        Stored::Whole(_) => format!("required int64 {name};"),
        Stored::Text(_) => format!("required binary {name} (STRING);"),
        Stored::Decimal(_) => format!("required fixed_len_byte_array(16) {name} (DECIMAL(38,18));"),
    };
    let schema = format!("message table {{ {} }}", columns.iter().map(field).collect::<String>());
    let records = records.iter().map(|&(key, value)| KeyValue::new(key.into(), value.to_owned()));
    let properties =
        WriterProperties::builder().set_key_value_metadata(Some(records.collect())).build();
    let schema = Arc::new(parse_message_type(&schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for (_, values) in columns {
        let mut column = group.next_column().unwrap().unwrap();
        match values {
            Stored::Whole(values) => column.typed::<Int64Type>().write_batch(values, None, None),
            Stored::Text(values) => {
                let values: Vec<_> = values.iter().map(|&it| it.into()).collect();
                column.typed::<ByteArrayType>().write_batch(&values, None, None)
            }
            Stored::Decimal(values) => {
                let values: Vec<_> =
                    values.iter().map(|it| it.to_be_bytes().to_vec().into()).collect();
                column.typed::<FixedLenByteArrayType>().write_batch(&values, None, None)
            }
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn names(data: &Dataset) -> String {
    data.schema.names().unwrap().join(" ")
}

#[test]
fn digits_and_categories_are_levels_and_the_index_is_no_feature() {
    let pandas = r#"{"index_columns": ["user"], "columns": [{"field_name": "region", "pandas_type": "categorical"}]}"#;
    let columns = [
        ("zip", Stored::Text(&["01", "10", "01"])),
        ("land", Stored::Text(&["DE", "NA", "DE"])),
        ("region", Stored::Whole(&[3, 7, 7])),
        ("price", Stored::Text(&["1.5", "2.25", "7.5"])),
        ("user", Stored::Whole(&[11, 12, 15])),
    ];
    let file = parquet(&columns, &[("pandas", pandas)]);
    assert_eq!(names(&read(&file)), "zip=10 land=NA region=7 price");
    let numbers = vec![named("zip"), named("user")];
    let data = read_with(&file, &DataOptions { numbers, ..DataOptions::default() }).unwrap();
    assert_eq!(rows_of(&data.matrix)[1], [10.0, 1.0, 1.0, 2.25, 12.0]);
}

#[test]
fn numbers_stored_as_text_follow_the_decimal_mark() {
    let file = |cells: &[&str]| parquet(&[("x", Stored::Text(cells))], &[]);
    assert_eq!(read(file(&["1,250.5", "1,100", "7.5"])).matrix.values(), [1250.5, 1100.0, 7.5]);
    refuses(file(&["1250,5", "80,25", "7,5"]), &["data.decimal"]);
    let commas = reading(ReadOptions { decimal: Some(Decimal::Comma), ..ReadOptions::default() });
    assert_eq!(read_with(file(&["1250,5", "7"]), &commas).unwrap().matrix.values(), [1250.5, 7.0]);
}

#[test]
fn a_decimal_is_rounded_once() {
    let unscaled = [19_880, 371_702, -7].map(|whole| whole * 10_i128.pow(18) + 10_i128.pow(17));
    let data = read(parquet(&[("d", Stored::Decimal(&unscaled))], &[]));
    assert_eq!(data.matrix.values(), [19_880.1, 371_702.1, -6.9]);
}

#[test]
fn durations_are_days_whatever_their_unit_but_for_an_older_model() {
    // pyarrow's schema of `wait`, in nanoseconds, and `lap`, in milliseconds.
    let arrow = "/////6AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAIAAABAAAAABAAAANj/\
        //8AAAESEAAAABgAAAAEAAAAAAAAAAMAAABsYXAABAAEAAQAAAAQABQACAAGAAcADAAAABAAEAAAAAAAARIQAAAAHAAAAAQA\
        AAAAAAAABAAAAHdhaXQAAAYACAAGAAYAAAAAAAMA";
    let columns =
        [("wait", Stored::Whole(&[43_200_000_000_000])), ("lap", Stored::Whole(&[21_600_000]))];
    let file = parquet(&columns, &[("ARROW:schema", arrow)]);
    let data = read(&file);
    assert_eq!(data.matrix.values(), [0.5, 0.25]);
    assert_eq!(
        read_as("wait,lap\n12:00:00,0 days 06:00:00\n", &data.schema).unwrap().matrix,
        data.matrix
    );
    assert_refused(read_as("wait,lap\n43200,21600\n", &data.schema), &["\"wait\"", "durations"]);
    let older = r#"{"file_columns": 2, "left_out": [], "names": ["wait", "lap"], "text": []}"#;
    let raw = read_as(&file, &serde_json::from_str(older).unwrap()).unwrap();
    assert_eq!(raw.matrix.values(), [43_200e9, 21_600e3]);
}

#[test]
fn a_folder_is_one_table_with_its_partitions_as_columns() {
    let folder = tempfile::tempdir().unwrap();
    let put = |name: &str, bytes: &[u8]| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    };
    let part = |name, x: &[i64]| parquet(&[(name, Stored::Whole(x))], &[]);
    put("town=St%20Ives/year=2024/part.10.parquet", &part("x", &[4]));
    put("town=St%20Ives/year=2024/part.9.parquet", &part("x", &[3]));
    put("town=Ely/year=2023/part.0.parquet", &part("x", &[1, 2]));
    put("_SUCCESS", b"");
    let read =
        || read_dataset(&DataOptions { path: folder.path().into(), ..DataOptions::default() });
    let data = read().unwrap();
    assert_eq!(names(&data), "x town=St Ives year");
    let rows = [[1.0, 0.0, 2023.0], [2.0, 0.0, 2023.0], [3.0, 1.0, 2024.0], [4.0, 1.0, 2024.0]];
    assert_eq!(rows_of(&data.matrix), rows);
    put("town=Wye/year=2024/part.0.parquet", &part("z", &[5]));
    assert_refused(read(), &["town=Wye", "other columns"]);
    put("_delta_log/0.json", b"");
    assert_refused(read(), &["deleted rows"]);
}

#[test]
fn a_frame_reads_as_a_file_would_and_more_than_once() {
    let text =
        |levels: [&str; 2]| (levels.map(String::from).into(), vec![Some(1), Some(0), Some(1)]);
    let (levels, codes) = text(["7", "03"]);
    let columns = vec![
        ("zip".to_owned(), FrameColumn::Text { levels, codes }),
        ("day".to_owned(), FrameColumn::Dates(vec![0.0, 43_200.0, 86_400.0])),
        ("ok".to_owned(), FrameColumn::Booleans(vec![Some(true), Some(false), Some(true)])),
        ("n".to_owned(), FrameColumn::Integers(vec![Some(2), None, Some(4)])),
    ];
    let in_memory = InMemory::of(Frame::new(columns.clone()).unwrap().into());
    let read = ReadOptions { in_memory, ..ReadOptions::default() };
    let options = DataOptions { path: Frame::PATH.into(), missing: Missing::Fill, ..reading(read) };
    survey(&options).unwrap();
    for data in [(); 2].map(|()| read_dataset(&options).unwrap()) {
        assert_eq!(names(&data), "zip=7 day ok=True n n=(missing)");
        assert_eq!(rows_of(&data.matrix)[1], [1.0, 0.5, 0.0, 3.0, 1.0]);
    }
    let short = vec![("short".to_owned(), FrameColumn::Numbers(vec![1.0]))];
    assert_refused(Frame::new([columns, short].concat()), &["short"]);
}

/// A workbook whose sheet `Data` has these rows, and `after` them. A cell is its XML, a number or
/// text; `_` is none.
fn sheet(rows: &[&[&str]], after: &str) -> Members {
    let cell = |row: usize, (column, text): (char, &&str)| match *text {
        "_" => String::new(),
        xml if xml.starts_with("<c ") => xml.to_owned(),
        xml if xml.starts_with('<') => format!(r#"<c r="{column}{row}">{xml}</c>"#),
        text if text.parse::<f64>().is_ok() => format!(r#"<c r="{column}{row}"><v>{text}</v></c>"#),
        text => format!(r#"<c r="{column}{row}" t="str"><v>{}</v></c>"#, text.trim_matches('\'')),
    };
    let row = |(row, cells): (usize, &&[&str])| {
        format!("<row>{}</row>", ('A'..).zip(*cells).map(|it| cell(row, it)).collect::<String>())
    };
    let rows: String = (1..).zip(rows).map(row).collect();
    let mut members = workbook();
    members[0].1 = format!("<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>").into();
    members
}

fn replace(members: &mut Members, old: &str, new: &str) {
    for (name, xml) in members {
        *name = name.replace(old, new);
        *xml = String::from_utf8_lossy(xml).replace(old, new).into();
    }
}

#[test]
fn merged_cells_hold_for_all_their_rows_and_digits_may_be_text() {
    let rows: [&[&str]; 4] =
        [&["town", "zip", "x"], &["Ely", "'01'", "1"], &["_", "'10'", "2"], &["Wye", "'01'", "7"]];
    let merged = r#"<mergeCells><mergeCell ref="A2:A3"/></mergeCells>"#;
    let data = read(zip(&sheet(&rows, merged), true));
    assert_eq!(names(&data), "town=Wye zip=10 x");
    assert_eq!(rows_of(&data.matrix)[1], [0.0, 1.0, 2.0]);
}

#[test]
fn declared_totals_are_left_out() {
    let mut members = sheet(&[&["x", "y"], &["1", "5"], &["3", "9"], &["Mean", "7"]], "");
    let link = r#"<Relationships><Relationship Id="t" Target="../tables/1.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/table"/></Relationships>"#;
    let table = r#"<table displayName="T" ref="A1:B4" totalsRowCount="1"></table>"#;
    members.push(("xl/worksheets/_rels/2.xml.rels".into(), link.into()));
    members.push(("xl/tables/1.xml".into(), table.into()));
    assert_eq!(rows_of(&read(zip(&members, true)).matrix), [[1.0, 5.0], [3.0, 9.0]]);
}

#[test]
fn a_formula_that_was_never_calculated_is_refused_where_it_is_used() {
    let with = |first: &str, second: &str| {
        let mut members = sheet(&[&["x", "f"], &["1", first], &["5", second]], "");
        replace(&mut members, "</sheets>", r#"</sheets><calcPr fullCalcOnLoad="1"/>"#);
        zip(&members, true)
    };
    let (zero, empty) = ("<f>A2*2</f><v>0</v>", "<f>A2*2</f><v></v>");
    for file in [with(zero, zero), with(empty, "7")] {
        refuses(&file, &["line 2", "\"f\"", "formula"]);
        let ignoring = DataOptions { ignore: vec![named("f")], ..DataOptions::default() };
        assert_eq!(read_with(&file, &ignoring).unwrap().matrix.values(), [1.0, 5.0]);
    }
    assert_eq!(read(with(zero, "<f>A3*2</f><v>10</v>")).matrix.values(), [1.0, 5.0, 0.0, 10.0]);
}

#[test]
fn times_keep_their_fractions_and_a_far_cell_costs_no_memory() {
    let lap = |row: usize, days: f64| format!(r#"<c r="A{row}" s="1"><v>{days}</v></c>"#);
    let far = r#"<c r="XFD1" t="str"><v>note</v></c>"#;
    let members =
        sheet(&[&["lap", "x", far], &[&lap(2, 7.071e-4), "1"], &[&lap(3, 7.083e-4), "5"]], "");
    let table = opened(zip(&members, true), None)
        .unwrap()
        .table(&request::Request::whole(&ReadOptions::default()))
        .unwrap();
    assert_eq!(table.numbers(0).unwrap(), [7.071e-4, 7.083e-4]);
    assert!(table.fields().len() == 3 && table.window.width < 100);
}

#[test]
fn a_workbook_may_have_a_cover_and_be_packed_in_any_way() {
    let data = sheet(&[&["x", "y"], &["1", "5"], &["3", "9"]], "");
    let (mut covered, mut elsewhere, mut backslashes) = (data.clone(), data.clone(), data.clone());
    covered[1].1 = sheet(&[&["Sales", "_"], &["edition", "2"]], "").swap_remove(0).1;
    replace(&mut elsewhere, "xl/", "");
    backslashes.iter_mut().for_each(|(name, _)| *name = name.replace('/', "\\"));
    let mut two_clocks = zip(&data, true);
    two_clocks[10] ^= 1;
    for file in
        [covered, elsewhere, backslashes].map(|it| zip(&it, true)).into_iter().chain([two_clocks])
    {
        assert_eq!(rows_of(&read(file).matrix), [[1.0, 5.0], [3.0, 9.0]]);
    }
}
