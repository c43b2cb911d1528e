//! A question is about the columns that it reads, and whatever was guessed is said.

use sumrate::{Missing, ReadOptions, Source, Study};

use super::{archive, assert_bits, exact, ran};
use crate::support::{Folder, h};

/// `left` and `right` are fair and independent, with a gap in one row each. `tag` has a doubt of letter case.
const GAPS: &str = "left,right,side,tag\nu,u,0,t\nu,v,0,T\nv,u,1,t\nv,v,1,t\n,u,0,s\nu,NA,1,s\n";

#[track_caller]
fn assert_says(text: &str, arguments: &str, status: i32, phrase: &str) {
    let ran = ran(text, arguments);
    assert!(ran.status == status && ran.err.contains(phrase), "{text}\n{}", ran.err);
}

#[test]
fn a_fault_matters_only_in_a_column_that_is_read() {
    assert_eq!(exact(GAPS, "H(side)"), ["1"]);
    for question in ["H(left)", "H(A)", "H(D)", "H(side) --given left==right", "H(Z) --let Z=left", "rate(sw)"] {
        assert_says(GAPS, question, 2, "line 6, column 1: the symbol is missing");
    }
    assert_says(GAPS, "H(B)", 2, "--missing drop");
    assert_says(GAPS, "H(tag)", 2, "line 3, column 4: `T` and `t` may be one symbol or two");
    assert!(Folder::new().with("t.csv", GAPS).run("rates t.csv").err.contains("the symbol is missing"));
    // The H of an entropy is no mention of the column `h`.
    assert_eq!(exact(&GAPS.replace("tag", "h"), "H(side)"), ["1"]);
}

#[test]
fn gaps_are_dropped_from_the_columns_that_are_read_or_are_counted() {
    assert_eq!(exact(GAPS, "H(left) H(right) I(left;right) --missing drop"), ["1", "1", "0"]);
    assert_says(GAPS, "H(left,right) --missing drop", 0, "2 samples with a gap in `left` or `right` were left out");
    assert_bits(GAPS, "H(left) --missing drop", h(0.4));
    assert_eq!(exact(GAPS, "H(side) --missing drop"), ["1"]);
    assert_eq!(exact("x,y\n0,u\n1,NA\n1,\n,\n0,u\n0,u\n", "H(y) --missing symbol"), ["1"]);
    assert_eq!(exact("x,y,count\n0,0,1\n1,1,1\n,1,7\n", "H(x,y) --missing drop"), ["1"]);
    assert_says("x,y\nu,\nv,\nv,\n", "H(y) --missing drop", 2, "every row has a gap");
}

#[test]
fn a_case_of_the_library_reads_the_columns_of_each_expression() {
    let case = |options: &ReadOptions| {
        Study::new(Source::from_table("t", GAPS.as_bytes(), options).unwrap()).case(&[]).unwrap()
    };
    let mut options = ReadOptions::default();
    assert_eq!(case(&options).eval("H(side)").unwrap().exact().unwrap(), "1");
    assert!(case(&options).eval("H(left)").is_err() && case(&options).rate("sw").is_err());
    options.missing = Some(Missing::Drop);
    assert_eq!(case(&options).eval("H(side)").unwrap().exact().unwrap(), "1");
    assert_eq!(case(&options).rate("sw").unwrap().sum.unwrap().exact().unwrap(), "2");
}

#[test]
fn special_headings_can_be_asked_for() {
    let samples = "id,x,y\n1,0,0\n2,0,1\n3,1,0\n4,1,1\n5,0,0\n6,0,1\n7,1,0\n8,1,1\n";
    assert_eq!(exact(samples, "H(id) H(A,B) H(A)"), ["3", "2", "1"]);
    // Beside two other variables, an index that repeats is still no encoder's.
    assert_eq!(exact("id,x,y,count\n1,0,0,1\n1,1,1,1\n2,2,0,1\n2,3,1,1\n", "H(id) H(A)"), ["1", "2"]);
    assert_eq!(exact("id,y,count\n1,0,1\n1,1,1\n2,2,1\n2,3,1\n", "H(A) H(B)"), ["1", "2"]);
    assert_eq!(exact("iron,B12\nlow,ok\nlow,low\nok,ok\nok,low\n", "H(B12) H(A,B)"), ["1", "2"]);
    let no_function = "x,y,f\nu,u,p\nu,u,r\nv,v,p\nv,v,r\n";
    assert_eq!(exact(no_function, "H(x,f)"), ["2"]);
    assert_says(no_function, "H(D)", 2, "f must be a function of A and B");
}

#[test]
fn an_index_of_a_long_file_is_given_up() {
    let text = "id,x,y\n".to_owned()
        + &(0..9000).map(|row| format!("{row},{},{}\n", row % 2, row / 2 % 2)).collect::<String>();
    assert_eq!(exact(&text, "H(A,B)"), ["2"]);
    assert_says(&text, "H(id)", 2, "give --a id to keep it");
}

#[test]
fn a_guess_is_said_with_the_way_out() {
    for (text, column) in [
        ("breed,coat,weight\npug,short,8\npug,long,9\ncollie,long,20\n", "`weight`"),
        ("soil,bed,height\nlime,east,12\nlime,west,28\nnone,east,15\n", "`height`"),
        ("sun,dry,20\nsun,wet,10\nrain,wet,10\n", "3"),
    ] {
        assert_says(text, "H(A)", 0, &format!("the column {column} was taken for the weights; give --layout samples"));
        assert!(
            ran(text, "H(A)").out.lines().next().unwrap().ends_with(&format!("with the weights in column {column}"))
        );
    }
    assert!(!ran("x,y,n\n0,0,2\n0,1,1\n1,1,1\n", "H(A)").err.contains("--layout"));
    assert_says("x,y,count\n0,0,1.250\n0,1,310\n", "H(A)", 0, "--decimal comma");
    assert_says("x,y\nred,0\n#f00,1\nred,1\n#0f0,0\nblue,1\n", "H(A)", 0, "2 lines from line 3 on look like rows");
}

#[test]
fn the_user_can_say_whether_there_are_headings() {
    let words = "['hail', 'sun', 'rain', 'sun']";
    assert_says(words, "H(A) --layout samples", 0, "--headings no");
    assert_eq!(exact(words, "H(A) --layout samples --headings no"), ["3/2"]);
    assert_eq!(exact("snow,ice\nsun,dry\nsun,dry\nrain,wet\n", "H(A) --headings no"), ["3/2"]);
    assert_eq!(exact("sun,dry\nsun,wet\nrain,dry\n", "H(sun) --headings yes"), ["1"]);
    assert_eq!(exact("0,1\n0,0\n1,1\n", "H(A) --layout samples --headings yes"), ["1"]);
    assert_says("0,1\n0,0\n", "H(A) --layout grid --headings yes", 2, "disagree");
}

#[test]
fn a_refusal_of_samples_names_no_way_to_another_number() {
    let refusal = ran("group,task,Percent\nday,easy,42\nday,hard,80\nnight,easy,71\n", "H(A)");
    assert!(refusal.status == 2 && refusal.err.contains("--layout samples") && !refusal.err.contains("--normalize"));
}

#[test]
fn a_grid_beside_remarks_is_not_counted_as_samples() {
    assert_says("sky,dry,wet,source\nsun,20,10,diary\nrain,5,10,diary\n", "H(A)", 2, "leave the layout in doubt");
}

#[test]
fn false_beside_0_is_one_symbol() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["a", "b", "count"]).unwrap();
    sheet.write_row_matrix(1, 0, [[0, 0, 1], [0, 1, 1], [1, 1, 2]]).unwrap();
    sheet.write(1, 0, false).unwrap();
    let folder = Folder::new().with("t.xlsx", workbook.save_to_buffer().unwrap());
    assert_eq!(folder.json("eval t.xlsx H(A)")["results"][0]["exact"], "1");
}

#[test]
fn other_formats_are_refused_by_name() {
    let zip = archive(&[("table.csv", b"a,b,p\n0,0,1\n")]);
    let files: [(&[u8], &str); 7] = [
        (b"<?xml version=\"1.0\"?>\n<data>\n<row>1</row>\n<row>1</row>\n</data>\n", "XML"),
        (b"<div>\n<table><tr><td>1</td></tr></table>\n</div>\n", "HTML"),
        (b"%%MatrixMarket matrix array real general\n2 1\n0.5\n0.5\n", "Matrix Market"),
        (b"BZh91AY&SY\x01\x02", "bzip2"),
        (b"\xfd7zXZ\0\0\x04", "xz"),
        (b"\x28\xb5\x2f\xfd\x04", "zstd"),
        (&zip, "zip archive"),
    ];
    for (bytes, name) in files {
        let error = Source::from_table("t", bytes, &ReadOptions::default()).err().unwrap();
        assert!(error.message().contains(name), "{error}");
    }
    assert_eq!(exact("<5,u\n<5,v\n>5,u\n>5,v\n", "H(A,B)"), ["2"]);
}
