//! Parquet files and Excel workbooks read as the same table in CSV would.

use std::sync::Arc;

use ::parquet::basic::Compression;
use ::parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use ::parquet::schema::parser::parse_message_type;

use super::make::{Members, zip};
use super::*;
use crate::io::request::Request;

const CSV: &str = "x,town,sold,day,y\n1.5,Ely,True,2024-03-01,12.34\n,#7,False,2024-03-02,-0.05\n\
    1.5,Ely,True,2024-03-01,12.34\n,#7,False,2024-03-02,-0.05\n";

fn filling() -> DataOptions {
    DataOptions { missing: Missing::Fill, ..targeting(named("y")) }
}

#[track_caller]
fn assert_reads_as_csv(data: &Dataset) {
    let expected = read_with(CSV, &filling()).unwrap();
    assert_eq!((&data.matrix, &data.target), (&expected.matrix, &expected.target));
    let names = |data: &Dataset| data.schema.names().unwrap().join("|").to_lowercase();
    assert_eq!(names(data), names(&expected));
}

/// The table of `CSV` in two row groups, with an index of ids too long for an `f64`.
pub(super) fn parquet(compression: Compression) -> Vec<u8> {
    fn put<T: DataType>(group: &mut SerializedRowGroupWriter<'_, Vec<u8>>, values: &[T::T]) {
        let mut column = group.next_column().unwrap().unwrap();
        let levels = (values.len() == 1).then_some(&[1, 0][..]);
        column.typed::<T>().write_batch(values, levels, None).unwrap();
        column.close().unwrap();
    }
    let schema = "message table { optional double x; required binary town (STRING); \
        required boolean sold; required int32 day (DATE); required int32 y (DECIMAL(6,2)); \
        required int64 __index_level_0__ (UINT_64); }";
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties).unwrap();
    for _ in 0..2 {
        let mut group = writer.next_row_group().unwrap();
        put::<DoubleType>(&mut group, &[1.5]);
        put::<ByteArrayType>(&mut group, &["Ely".into(), "#7".into()]);
        put::<BoolType>(&mut group, &[true, false]);
        put::<Int32Type>(&mut group, &[19_783, 19_784]);
        put::<Int32Type>(&mut group, &[1234, -5]);
        put::<Int64Type>(&mut group, &[-2, -1]);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn parquet_types_read_as_their_text_would() {
    for file in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::BROTLI(Default::default()),
    ]
    .map(parquet)
    {
        assert_reads_as_csv(&read_with(&file, &filling()).unwrap());
        let table = opened(&file, None).unwrap().table(&Request::whole(&ReadOptions::default()));
        assert_eq!(
            table.unwrap().labels(5).unwrap().levels,
            [u64::MAX - 1, u64::MAX].map(|it| it.to_string())
        );
        refuses(&file, &["row 2", "\"x\"", "missing"]);
        refuses(&file[..file.len() - 20], &["Parquet", "truncated"]);
    }
}

/// An empty sheet, the table of `CSV` under a title and off the corner, and a third sheet.
pub(super) fn workbook() -> Members {
    let text =
        |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let cell =
        |at: String, kind: &str, value: &str| format!(r#"<c r="{at}" {kind}><v>{value}</v></c>"#);
    let header = ["B3", "C3", "D3", "E3", "F3"].into_iter().zip(["x", "town", "sold", "day", "y"]);
    let mut rows = vec![text("B1", "Sales"), header.map(|(at, name)| text(at, name)).collect()];
    for row in 4..8 {
        let (x, x_kind, town, sold, day, y) = match row % 2 {
            0 => ("1.5", "", "0", "1", "45352", "12.34"),
            _ => ("#N/A", r#"t="e""#, "1", "0", "45353", "-5E-2"),
        };
        let cells = [
            ("B", x_kind, x),
            ("C", r#"t="s""#, town),
            ("D", r#"t="b""#, sold),
            ("E", r#"s="1""#, day),
            ("F", "", y),
        ];
        rows.push(
            cells.map(|(column, kind, value)| cell(format!("{column}{row}"), kind, value)).concat(),
        );
    }
    let sheet = |rows: &[String]| {
        let rows: String = rows.iter().map(|row| format!("<row>{row}</row>")).collect();
        format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")
    };
    let each = |item: &dyn Fn(usize, &str) -> String| {
        (1..).zip(["Blank", "Data", "Other"]).map(|(k, name)| item(k, name)).collect::<String>()
    };
    let sheets = each(&|k, name| format!(r#"<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>"#));
    let types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let links = each(&|k, _| {
        format!(r#"<Relationship Id="r{k}" Type="{types}/worksheet" Target="worksheets/{k}.xml"/>"#)
    });
    let root =
        format!(r#"<Relationship Id="r" Type="{types}/officeDocument" Target="xl/workbook.xml"/>"#);
    let members = [
        ("xl/worksheets/2.xml", sheet(&rows)),
        ("xl/worksheets/1.xml", sheet(&[])),
        ("xl/worksheets/3.xml", sheet(&[cell("A1".into(), "", "7")])),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{types}"><sheets>{sheets}</sheets></workbook>"#),
        ),
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        ("xl/sharedStrings.xml", "<sst><si><t>Ely</t></si><si><t>#7</t></si></sst>".into()),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#
                .into(),
        ),
    ];
    members.map(|(name, xml)| (name.to_owned(), xml.into_bytes())).to_vec()
}

#[test]
fn a_sheet_reads_as_its_text_would() {
    let file = zip(&workbook(), true);
    let data = read_with(&file, &filling()).unwrap();
    assert_reads_as_csv(&data);
    assert!(
        data.notes.iter().any(|note| note.contains("\"Data\" is read") && note.contains("Other"))
    );
    refuses(&file, &["line 5", "\"x\"", "missing"]);
    let sheet = |name: &str| {
        read_with(
            &file,
            &reading(ReadOptions { sheet: Some(name.into()), ..ReadOptions::default() }),
        )
    };
    for name in ["other", "3"] {
        assert_eq!(rows_of(&sheet(name).unwrap().matrix), [[7.0]]);
    }
    assert_refused(sheet("Blank"), &["empty"]);
    assert_refused(sheet("Sums"), &["no sheet", "\"Data\""]);
}

/// Bits are packed from the lowest of each byte, and Huffman codes start with their highest.
#[test]
fn a_zip_may_be_in_deflate64() {
    let (mut bits, mut packed) = (vec![1, 1, 0], Vec::new());
    let mut code = |code: u32, len: u32| bits.extend((0..len).rev().map(|k| (code >> k & 1) as u8));
    b"1,2\n".iter().for_each(|&byte| code(0x30 + u32::from(byte), 8));
    // Symbol 285 has 16 extra bits in Deflate64 alone: a copy of 3 + 997 bytes from 4 back.
    code(0xc5, 8);
    code(997_u16.reverse_bits().into(), 16);
    code(3, 5);
    code(0, 7);
    packed.extend(bits.chunks(8).map(|byte| byte.iter().rev().fold(0, |sum, bit| sum << 1 | bit)));

    let text = "1,2\n".repeat(251);
    let mut checksum = flate2::Crc::new();
    checksum.update(text.as_bytes());
    let mut file = zip(&[("t.csv".into(), packed)], false);
    let directory = memchr::memmem::find(&file, b"PK\x01\x02").unwrap();
    for method in [8, directory + 10] {
        file[method] = 9;
        file[method + 6..][..4].copy_from_slice(&checksum.sum().to_le_bytes());
        file[method + 14..][..4].copy_from_slice(&(text.len() as u32).to_le_bytes());
    }
    assert_eq!(rows_of(&read(file).matrix), [[1.0, 2.0]; 251]);
}
