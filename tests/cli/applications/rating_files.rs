//! Which columns are read, what is refused, and what a saved model predicts.

use std::fmt::Write;

use serde_json::json;

use super::{RATINGS, assert_near, cells, converged, warnings};
use crate::common::Sandbox;

/// `user * item` for users 1 to 3 and items 1 to 4, under any headings. Others hold a large number.
fn products(header: &str, [user, item, value]: [&str; 3]) -> String {
    let mut text = format!("{header}\n");
    for (i, j) in (1..=3).flat_map(|i| (1..=4).map(move |j| (i, j))) {
        let cell = |name: &str| match name {
            _ if name == user => i,
            _ if name == item => j,
            _ if name == value => i * j,
            _ => 1_700_000_000 + 7919 * (4 * i + j),
        };
        let row: Vec<String> = header.split(',').map(|name| cell(name).to_string()).collect();
        writeln!(text, "{}", row.join(",")).unwrap();
    }
    text
}

const EXACT: [&str; 2] = ["problem.rank=1", "problem.lambda=1e-6"];

#[test]
fn the_value_and_the_ids_are_found_by_name_wherever_they_are() {
    let sandbox = Sandbox::new();
    for (header, fields) in [
        ("user,item,timestamp,rating", ["user", "item", "rating"]),
        ("Rating,who,what", ["who", "what", "Rating"]),
        ("id,date,user_id,movieId,helpful,RATING", ["user_id", "movieId", "RATING"]),
        ("a,b,timestamp,plays", ["a", "b", "plays"]),
        ("score,a,b", ["a", "b", "score"]),
        ("ProductId,UserId,rating", ["UserId", "ProductId", "rating"]),
        ("Id,Book-Rating,ISBN,user_name,User-ID", ["User-ID", "ISBN", "Book-Rating"]),
        ("Id,UserId,ProductId,Votes,Score", ["UserId", "ProductId", "Score"]),
        ("movie,who,when,stars", ["who", "movie", "stars"]),
        ("user,item,when,plays", ["user", "item", "plays"]),
    ] {
        sandbox.write("z.csv", products(header, fields));
        sandbox.write(
            "t.csv",
            products(&format!("{},{},{}", fields[2], fields[1], fields[0]), fields),
        );
        let run = converged(sandbox.solve(RATINGS, &[EXACT[0], EXACT[1], "data.test_path=t.csv"]));
        assert_eq!(run.result()["fields"], json!(fields));
        assert!(run.number("test_rmse") < 1e-4 && warnings(&run).is_empty(), "{header}");
    }
}

#[test]
fn a_choice_among_several_columns_is_refused_until_a_key_makes_it() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", products("a,b,c,d", ["a", "b", "d"]).replace("1700", ""));
    sandbox.solve(RATINGS, &EXACT).assert_refused(&["data.layout", "data.target"]);
    sandbox.solve(RATINGS, &["data.layout=triplets"]).assert_refused(&["c, d", "data.target"]);
    for key in ["data.target=d", "data.ignore=c", "data.fields=['a','b','d']"] {
        let run = converged(sandbox.solve(RATINGS, &[EXACT[0], EXACT[1], key]));
        assert!(run.number("train_rmse") < 1e-4 && warnings(&run).is_empty(), "{key}");
    }
}

#[test]
fn a_pivot_header_of_numeric_ids_is_no_row_of_ratings() {
    let sandbox = Sandbox::new();
    let sets = ["data.layout=matrix", "problem.rank=1"];
    sandbox.write("z.csv", "user,101,205,307\nann,5,,3\nbo,4,2,\ncy,,1,4\n");
    assert_eq!(converged(sandbox.solve(RATINGS, &sets)).events("start")[0]["data"]["nonzeros"], 6);
    sandbox.write("z.csv", "101,205,307\n5,,3\n4,2,\n,1,4\n");
    sandbox.solve(RATINGS, &sets).assert_refused(&["data.header"]);
    let run = sandbox.solve(RATINGS, &[sets[0], sets[1], "data.header=true"]);
    assert_eq!(run.events("start")[0]["data"]["nonzeros"], 6);
}

#[test]
fn what_cannot_be_ratings_or_may_be_something_else_is_refused() {
    let sandbox = Sandbox::new();
    for (text, words) in [
        ("user,item,click\na,x,1\na,y,1\nb,x,1\n", &["all entries are equal"][..]),
        ("user,item\na,x\na,y\nb,x\n", &["clicks", "data.target"]),
        ("user,item,date\na,x,3\na,y,4\nb,x,5\n", &["time stamps", "data.target"]),
        ("1,7,881250949\n1,8,881250950\n2,7,891717742\n", &["time stamps"]),
        ("user,item,votes,plays\na,x,1,2\na,y,2,5\n", &["votes, plays", "data.target"]),
        ("who,what,where,rating\n1,1,1,2\n1,2,2,5\n", &["data.fields"]),
        ("q1,q2,q3\n1,5,4\n5,2,\n3,3,1\n4,1,5\n", &["data.layout"]),
        ("user,w,x,y\n7,0,0,3\n3,4,0,0\n9,0,1,5\n", &["5 of its 9", "data.missing_values"]),
        ("user,item,rating\na,x,0\na,y,0\nb,x,0\nb,y,4\nc,x,2\n", &["data.missing_values"]),
        ("n,w,x\n70,1,\n30,,2\n90,3,1\n20,4,\n50,5,5\n", &["data.row_ids"]),
        ("user,item,rating\na,x,1\n,y,2\nb,x,3\n", &["line 3", "missing"]),
    ] {
        sandbox.write("z.csv", text);
        sandbox.solve(RATINGS, &[]).assert_refused(words);
    }
}

#[test]
fn files_with_unrated_rows_or_zeros_for_gaps_fit_as_the_clean_list_does() {
    let sandbox = Sandbox::new();
    let fit = |text: &str, keys: &[&str]| {
        sandbox.write("z.csv", text);
        let sets = ["problem.rank=1", "problem.lambda=0.1", "problem.biases=false"];
        let run = converged(sandbox.solve(RATINGS, &[&sets, keys].concat()));
        let shape = &run.events("start")[0]["data"];
        assert_eq!([&shape["rows"], &shape["columns"], &shape["nonzeros"]], [2, 3, 5], "{text}");
        run.number("objective")
    };
    let clean = "user,item,rating\n0,x,1\n0,y,2\n0,z,3\n1,x,2\n1,y,4\n";
    let (best, zero) = (fit(clean, &[]), ["data.missing_values=[0]"]);
    for found in [
        fit(&format!("{clean}1,z,\n5,w,NA\n,,\n"), &[]),
        fit(&format!("{clean}1,z,0\n5,w,0\n"), &zero),
        fit("user,x,y,z\n8,1,2,3\n7,2,4,0\n", &zero),
        fit("movie,ann,bo\nx,1,2\ny,2,4\nz,3,\n", &["data.layout=matrix"]),
        fit("n,x,y,z\n8,1,2,3\n7,2,4,\n", &["data.row_ids=true"]),
        fit(
            "1\t7\t1\t881250949\n1\t8\t2\t881250950\n1\t9\t3\t881250951\n2\t7\t2\t891717742\n2\t8\t4\t891717743\n",
            &[],
        ),
    ] {
        assert_near(found, best, 1e-8);
    }
}

#[test]
fn predictions_find_users_and_items_under_other_headings_and_in_any_order() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", products("item,user,rating", ["user", "item", "rating"]));
    converged(sandbox.solve(RATINGS, &[EXACT[0], EXACT[1], "output.model=m.json"]));
    let predict = |text: &str, flags: &str| {
        sandbox.write("d.csv", text);
        sandbox.run(&format!("predict --model m.json --data d.csv {flags}"))
    };
    for text in ["movieId,userId\n4,3\n", "user_id,item_id\n3,4\n", "user,thing\n3,4\n", "4,3\n"] {
        let run = predict(text, "");
        assert!(run.stdout.starts_with("user,item,prediction\n3,4,"), "{text}{}", run.stderr);
        assert_near(cells(&run.stdout)[0][2].parse().unwrap(), 12.0, 1e-3);
    }
    let run = predict("Score,ProductId,UserId\n8,4,2\n,3,2\n", "--top 1");
    assert_eq!(cells(&run.stdout)[0][..2], ["2", "3"]);
    predict("movie\n1\n2\n", "--top 1").assert_refused(&["movie", "rows"]);
    sandbox.write("m.json", MODEL);
    predict("a,b\nw,ann\nx,bo\n", "").assert_refused(&["column ids of training"]);
    assert_eq!(cells(&predict("user\nbo\n", "--top 1").stdout).len(), 1);
}

/// The model `3 + u v`, with `u = (1, -1)` and `v = (3, 1, -2, 0.5)`, clipped to 1 and 5.
const MODEL: &str = r#"{"format": "asyopt-model", "version": 2, "kind": "matrix-completion",
  "rank": 1, "lambda": 1.0, "mean": 3.0, "fields": null, "range": [1.0, 5.0],
  "rows": {"ids": ["ann", "bo"], "biases": [0, 0], "factors": [[1], [-1]]},
  "columns": {"ids": ["w", "x", "y", "z"], "biases": [0, 0, 0, 0.25],
              "factors": [[2.5], [3], [-2], [0.5]]}}"#;

#[test]
fn the_top_columns_leave_out_known_pairs_and_are_ranked_before_clipping() {
    let sandbox = Sandbox::new();
    sandbox.write("m.json", MODEL);
    sandbox.write("d.csv", "user,item,rating\nann,y,1\nbo,y,5\nbo,new,2\ncy,w,3\n");
    let run = sandbox.run("predict --model m.json --data d.csv --top 2");
    let expected =
        "row,column,prediction\nann,x,5\nann,w,5\nbo,z,2.75\nbo,w,1\ncy,z,3.25\ncy,x,3\n";
    assert_eq!(run.stdout.replace(".0\n", "\n"), expected, "{}", run.stderr);
    assert!(run.stderr.contains("1 of the 3 rows"));

    sandbox.write("d.csv", "user\nbo\n");
    let run = sandbox.run("predict --model m.json --data d.csv --top 9 --set data.header=true");
    assert_eq!(cells(&run.stdout).iter().map(|row| row[1]).collect::<String>(), "yzwx");
}

#[test]
fn clipping_holds_for_the_test_error_and_in_the_saved_model() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", "u,i,r\n1,1,1\n1,2,2\n2,1,3\n");
    sandbox.write("t.csv", "u,i,r\n2,2,2.5\n");
    for (clip, predicted) in [("problem.clip=false", 6.0), ("problem.clip=true", 3.0)] {
        let sets =
            [EXACT[0], "problem.lambda=1e-3", clip, "data.test_path=t.csv", "output.model=m.json"];
        assert_near(
            converged(sandbox.solve(RATINGS, &sets)).number("test_rmse"),
            predicted - 2.5,
            0.05,
        );
        assert_eq!(sandbox.run("predict --model m.json --data t.csv --output p.csv").code, 0);
        assert_near(cells(&sandbox.read("p.csv"))[0][2].parse().unwrap(), predicted, 0.05);
    }
}
