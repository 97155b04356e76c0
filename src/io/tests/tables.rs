//! Delimited text as people save it.

use super::*;

const ROWS: [[f64; 3]; 3] = [[1.5, -2.0, 30.0], [0.25, 4.0, 1200.5], [7.0, 0.0, -0.125]];

#[test]
fn every_way_of_saving_a_table_reads_the_same() {
    let named = [
        "a,b,c\n1.5,-2,30\n0.25,4,1200.5\n7,0,-.125",
        "a, b, c\n1.5, -2, 30\n0.25, +4, 1.2005e3\n7., 0, -0.125\n",
        "\"a\",\"b\",\"c\"\r\"1.5\",\"-2\",\"30\"\r\"0.25\",\"4\",\"1,200.5\"\r7,0,-0.125\r",
        "sep=;\r\na;b;c\r\n1,5;-2;30\r\n0,25;4;1.200,5\r\n7;0;-0,125\r\n;;\r\n",
        "Trial 3;;\n;;\na;b;c\n1,5;\u{2212}2;30\n0,25;4;1\u{a0}200,5\n\n7;0;-0,125\n",
        "Made by, a lab, in May\n\na,b,c\n1.5,-2,30\n# 9,9,9\n0.25,4,1200.5\n7,0,-0.125\n",
        "a,b,c\n\"1,5\",-2,30\n\"0,25\",4,\"1200,5\"\n7,0,\"-0,125\"\n",
        "a\tb\tc\t\n1,5\t-2\t30\t\n0,25\t4\t1200,5\t\n7\t0\t-0,125\t\n",
        "a,b,c\n1.5,-2,30,\n0.25,4,1200.5,\n7,0,-0.125,\n",
        "   a    b   c\n 1.5   -2  30 # first\n0.25\t4 1.2005D+03\n 7 0 -0.125  \n",
        "a b c\n1,5 -2 30\n0,25 4 1200,5\n7 0 -0,125\n",
        "# a,b,c\n1.5,-2,30\n0.25,4,1200.5\n7,0,-0.125\n\u{1a}",
        "     a   b       c\n0  1.5  -2      30\n1 0.25   4  1200.5\n2    7   0  -0.125\n",
        "Trial 3 May\na b c\n1.5 -2 30\n0.25 4 1200.5\n7 0 -0.125\n",
        "'a','b','c'\n1.5,-2,30\n0.25,4,1200.5\n7,0,-0.125\n",
        "a|b|c\n1.5|-2|30\n0.25|4|1200.5\n7|0|-0.125\n",
        ",a,b,c\n0,1.5,-2,30\n1,0.25,4,1200.5\n2,7,0,-0.125\n",
        "Unnamed: 0,a,b,c\n0,1.5,-2,30\n1,0.25,4,1200.5\n2,7,0,-0.125\n",
        "\"a\" \"b\" \"c\"\n\"1\" 1.5 -2 30\n\"2\" 0.25 4 1200.5\n\"3\" 7 0 -0.125\n",
        "a\tb\tc\n1\t1.5\t-2\t30\n2\t0.25\t4\t1200.5\n3\t7\t0\t-0.125\n",
        "who,a,b,c\n\"Doe, \"\"J\"\"\",1.5,-2,30\n\"two\nlines\",0.25,4,1200.5\n5\" disk,7,0,-0.125\n",
        "id,a,,b,c\n#ff0,1.5,,-2,30\n#0f0,0.25,,4,1200.5\nnone,7,,0,-0.125\n",
    ];
    let unnamed = [
        "1.5,-2,30\n0.25,4,1200.5\n7,0,-0.125\n",
        "Results of the third run\n1.5 -2 30\n0.25 4 1200.5\n7 0 -0.125\n",
        "1,5;-2;30\n0,25;4;1200,5\n7;0;-0,125\n",
        "1.5\t-2 30\n0.25\t4 1200.5\n7\t0 -0.125\n",
        "1.5::-2::30\n0.25::4::1200.5\n7::0::-0.125\n",
    ];
    for text in named.into_iter().chain(unnamed) {
        let data = read_with(text, &DataOptions::default()).unwrap_or_else(|e| panic!("{text}{e}"));
        assert_eq!(rows_of(&data.matrix), ROWS, "{text}");
        let names = named.contains(&text).then(|| ["a", "b", "c"].map(String::from).to_vec());
        assert_eq!(data.schema.names(), names, "{text}");
    }
}

#[test]
fn names_may_be_numbers() {
    for header in ["\"7\",\"3\",\"5\"", "0,1,2", "0,1,y"] {
        let data = read(format!("{header}\n1.5,2.5,3.5\n4.5,5.5,6.5\n"));
        assert_eq!(data.schema.names().unwrap().join(","), header.replace('"', ""));
    }
    assert_eq!(read("y,2001,2002,2003\n1,5,3,4\n0,2,2,9\n").matrix.rows(), 2);
    assert_eq!(read("0,1,2\n0,2,3.5\n1,2,1\n").matrix.rows(), 3);
    let marked = read_with("% fat,b\n1,2\n3,4\n", &targeting(named("% Fat"))).unwrap();
    assert_eq!(marked.target, Some(Target::Numbers(vec![1.0, 3.0])));
    let by_name = read_with("10,20,y\n1,2,3\n4,5,6\n", &targeting(named("y"))).unwrap();
    assert_eq!(by_name.schema.names().unwrap(), ["10", "20"]);
}

#[test]
fn names_keep_their_letters_in_any_encoding() {
    let text = "größe €,y\n1,2\n";
    let legacy = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    let marked = format!("\u{feff}{text}");
    for bytes in [legacy, make::utf16(&marked, true), make::utf16(text, false), marked.into_bytes()]
    {
        assert_eq!(read(&bytes).schema.names().unwrap(), ["größe €", "y"]);
        assert_eq!(read::text_of(ByteSource::from_bytes(bytes)).unwrap(), text);
    }
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let thousands = "a\tb\n1,234\t5\n12,500\t6\n";
    refuses(thousands, &["line 2", "1,234", "data.decimal"]);
    refuses("a;b\n1.234;5\n12.500;6\n", &["line 2", "data.decimal"]);
    refuses("a,b\n0.5,1\n0.25,\"1,234\"\n2,3\n", &["line 3", "data.decimal"]);
    for (decimal, first) in [(Decimal::Point, 1234.0), (Decimal::Comma, 1.234)] {
        let options = reading(ReadOptions { decimal: Some(decimal), ..ReadOptions::default() });
        assert_eq!(rows_of(&read_with(thousands, &options).unwrap().matrix)[0], [first, 5.0]);
    }
    let counting = "0,1,2,3\n5,1,4,4\n2,2,7,1\n";
    refuses(counting, &["line 1", "data.header"]);
    refuses("1.5,oops,3\n4,5,6\n7,8,9\n", &["line 1", "oops", "data.header"]);
    refuses("a,b,c,d\n1,2,3\n4,5,6\n", &["line 1", "4 names", "data.header"]);
    for (header, rows) in [(true, 2), (false, 3)] {
        let options = reading(ReadOptions { header: Some(header), ..ReadOptions::default() });
        assert_eq!(read_with(counting, &options).unwrap().matrix.rows(), rows);
    }
}

#[test]
fn one_column_of_decimal_commas_is_not_two_columns() {
    assert_eq!(rows_of(&read("y\n1,5\n2,25\n").matrix), [[1.5], [2.25]]);
    assert_eq!(rows_of(&read("1,5\n-0,25\n").matrix), [[1.5], [-0.25]]);
    assert_eq!(rows_of(&read("1,5\n2,25\n").matrix), [[1.0, 5.0], [2.0, 25.0]]);
    assert_refused(
        opened("id,y\n1,0\n2,1\n3,1\n", None).unwrap().column(&ReadOptions::default()),
        &["one column"],
    );
}

#[test]
fn faults_are_refused_with_their_line() {
    let long = format!("a,b\n{}", "1,2\r\n".repeat(300));
    refuses(format!("{long}3,x\n"), &["line 302", "\"b\"", "\"x\"", "data.text"]);
    refuses(format!("{long}3\n"), &["line 302", "1 cell"]);
    refuses(format!("{long}3,4,5\n"), &["line 302", "3 cells"]);
    refuses(format!("{long}a,b\n"), &["line 302", "not a number"]);
    refuses(format!("{long}3,\"4\n5,6\n"), &["line 302", "quote"]);
    refuses("a,b,c\n\"x\ny\",1,2\n\nz,1e999,3\n", &["line 5", "infinite"]);
    refuses("a,b\n1,2\n-Inf,3\n", &["line 3", "infinite"]);
    refuses("a,b\n$1.50,1\n€2.25,2\n$3.00,3\n", &["line 2", "$1.50"]);
    refuses("a,b\n1.5 kg,1\n2 kg,2\n7 kg,3\n", &["line 2", "1.5 kg"]);
    refuses("a,b\n1.5,1\nn.a.,2\nn.a.,3\nn.a.,3\n2.5,4\n", &["line 3", "n.a."]);
    refuses("a,b\nkg,m\n1,2\n3,4\n", &["line 2", "kg"]);
    refuses("my x,k\noops,u\n1,u\n3,v\n", &["line 2", "oops"]);
    refuses("a,b\n", &["no rows"]);
    refuses(" \n\n", &["empty"]);
    for gap in ["", "NA", "nan", "?", "N/A", "null", "\"\"", "#N/A"] {
        refuses(format!("a,b\n1,2\n{gap},3\n4,5\n"), &["line 3", "missing", "data.missing"]);
    }
}

#[test]
fn a_transposed_table_has_its_names_in_the_first_column() {
    let mut options = targeting(named("y"));
    options.read.transpose = true;
    for top in ["", "gene;s1;s2;s3\n", "Title\n\n;s1;s2;s3\n", "s1;s2;s3\n"] {
        let data = read_with(format!("{top}a;1,5;2;3\nk;u;v;u\ny;7;8;9\n"), &options);
        let data = data.unwrap_or_else(|error| panic!("{top}{error}"));
        assert_eq!(rows_of(&data.matrix), [[1.5, 0.0], [2.0, 1.0], [3.0, 0.0]], "{top}");
        assert_eq!(data.schema.names().unwrap(), ["a", "k=v"]);
        assert_eq!(data.target, Some(Target::Numbers(vec![7.0, 8.0, 9.0])));
    }
    assert_refused(read_with("a,1,2,3\ny,4,NA,6\n", &options), &["line 2", "cell 3", "missing"]);
}

#[test]
fn ids_stay_as_written() {
    let text = "i,j\n007,7.0\n7,12345678901234567890\n12E3,12345678901234567891\n";
    let table = opened(text, None)
        .unwrap()
        .table(&crate::io::request::Request::whole(&ReadOptions::default()));
    let table = table.unwrap();
    let ids = |j| table.labels(j).map(|ids| [0, 1, 2].map(|row| ids.get(row).to_owned())).unwrap();
    assert_eq!(ids(0), ["007", "7", "12E3"]);
    assert_eq!(ids(1), ["7", "12345678901234567890", "12345678901234567891"]);
    assert_eq!(table.fault(2, "bad").to_string(), "file, line 4: bad");
}

#[test]
fn findings_of_the_fuzzer_are_refused() {
    let lines = reading(ReadOptions { delimiter: Some(Delimiter::None), ..ReadOptions::default() });
    assert_refused(
        read_with("\"s\n\"r \"\"1\"\"\",1,\"x\ny\"\n\"r2\",2\n", &lines),
        &["line 1", "quote"],
    );
}
