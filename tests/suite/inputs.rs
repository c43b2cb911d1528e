//! PMF files as people have them. An ordinary file gives the same exact result as a clean one.

mod layouts;
mod lookalikes;
mod pasted;
mod questions;
mod round_trips;
mod variables;

use std::io::Write;

use itertools::Itertools;
use sumrate::{DecimalMark, LetterCase, ReadOptions, Source, Status, Study, TableLayout};

use crate::support::{Folder, Ran, json, output, project, row, table, words};

fn read(bytes: &[u8], options: &ReadOptions) -> Source {
    Source::from_table("file", bytes, options)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(bytes)))
}

fn entropies(source: Source, parameters: &[&str]) -> [String; 3] {
    let case = Study::new(source).case(parameters).unwrap();
    ["H(A,B)", "H(A)", "H(B)"].map(|text| case.eval(text).unwrap().exact().unwrap())
}

/// H(A,B), H(A) and H(B) of the clean source: P(0,0) = 1/2 and P(0,1) = P(1,1) = 1/4.
const CLEAN: [&str; 3] = ["3/2", "2 - 3/4*log(3, 2)", "1"];

#[track_caller]
fn assert_clean(bytes: &[u8], options: &ReadOptions) {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(400)]);
    assert_eq!(entropies(read(bytes, options), &[]), CLEAN, "{shown}");
}

/// `eval` on a table from standard input.
fn ran(text: &str, arguments: &str) -> Ran {
    Folder::new().run_with(&words(&format!("eval - {arguments}")), text.as_bytes())
}

#[track_caller]
fn results(text: &str, arguments: &str) -> Vec<serde_json::Value> {
    let ran = ran(text, &format!("{arguments} --format json"));
    assert_eq!(ran.status, 0, "{text}\n{}", ran.err);
    serde_json::from_str::<serde_json::Value>(&ran.out).unwrap()["results"].as_array().unwrap().clone()
}

#[track_caller]
fn exact(text: &str, arguments: &str) -> Vec<String> {
    results(text, arguments).iter().map(|result| result["exact"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_bits(text: &str, arguments: &str, bits: f64) {
    approx::assert_abs_diff_eq!(results(text, arguments)[0]["value"].as_f64().unwrap(), bits, epsilon = 1e-10);
}

#[test]
fn the_sample_files_give_their_results() {
    let source = |name: &str| Source::open(project("tests/data/inputs").join(name), &ReadOptions::default()).unwrap();
    let exact =
        |name: &str, text: &str| Study::new(source(name)).case(&[]).unwrap().eval(text).unwrap().exact().unwrap();
    for name in [
        "clean.csv",
        "german-excel.csv",
        "unicode-text.tsv",
        "savetxt-grid.txt",
        "labelled-grid.csv",
        "pandas-index.csv",
        "repeated-row.csv",
    ] {
        assert_clean(&std::fs::read(project("tests/data/inputs").join(name)).unwrap(), &ReadOptions::default());
        assert_eq!(source(name).notices().len(), usize::from(name == "repeated-row.csv"), "{name}");
    }
    assert!(source("repeated-row.csv").notices()[0].contains("were added together"));
    assert!(source("rounded-thirds.csv").notices()[0].contains("0.999, and were scaled"));
    assert_eq!(exact("rounded-thirds.csv", "H(A,B)"), "log(3, 2)");
    assert_eq!(exact("independent.csv", "I(A;B)"), "0");
    assert_eq!([exact("wide.csv", "H(A,B)"), exact("wide.csv", "H(U,V,W)")], ["1", "0"]);
}

#[test]
fn a_certain_outcome_has_zero_rates_and_no_gain() {
    let (rates, text) = (json("rates @/inputs/certain.csv"), output("rates @/inputs/certain.csv"));
    assert!(row(&rates, "sw")["decimal"] == "0" && row(&rates, "sw")["gain"].is_null());
    assert!(text.contains("undefined") && !text.contains("NaN") && !rates["results"].to_string().contains("-0"));
}

#[test]
fn lists_in_many_styles_are_read_alike() {
    let lists = [
        "\u{feff}A , B , Prob\r\n0 , 0 , .5\r\n\r\n0 , 1 , 2.5e-1\r\n1 , 1 , 1/4",
        "a,b,p\r0,0,50%\r0,1,25 %\r1,1,25%\r",
        "sep=;\nb;a;P(a,b)\n0;0;0,5\n1;0;0,25\n1;1;0,25\n",
        "a,b,p\n0,0,\"0,5\"\n0,1,\"0,25\"\n1,1,\"0,25\"\n",
        "\"\",\"a\",\"b\",\"Freq\"\n\"1\",0,0,2\n\"2\",0,1,1\n\"3\",1,1,1\n",
        "\"a\" \"b\" \"p\"\n\"1\" 0 0 0.5\n\"2\" 0 1 0.25\n\"3\" 1 1 0.25\n",
        "   a  b     p\n0  0  0  0.50\n1  0  1  0.25\n2  1  1  0.25\n",
        "# a b p\n0.000e+00 0.000e+00 5.000e-01\n0.000e+00 1.000e+00 2.500e-01\n1.000e+00 1.000e+00 2.500e-01\n",
        "My \"best\" source, run 2\n% made by MATLAB\n\n,a,b,weight,\n,0,0,0.2, \n,0,1,0.1 # rare\n,1,1,0.1\n,Total,,0.4\n",
        "```\n| a | b | p (%) |\n|---|---|---|\n| 0 | 0 | 50 |\n| 0 | 1 | 25 |\n| 1 | 1 | 25 |\n```\n",
        "a\tb\tcount\tremarks\n0\t0\t2 000\tmany\n0\t1\t1 000\t\n1\t1\t1 000\tfew\n",
        "a,b,count\n0,0,\"2,000,000\"\n0,1,\"1,000,000\"\n1,1,1e6\n",
        "0,0,0.5\n0,1,0.25\n1,1,0.25\n",
        "x,y,p\n0,0,0.5\n0,1,0.25\n1,1,0.25\nSource: a textbook\n",
        "Var1,Var2,Var3\n0,0,0.5\n0,1,0.25\n1,1,0.25\n",
        "weather,road,cases\nsun,dry,2\nsun,wet,1\nrain,wet,1\n",
        "a,b,count\n0,0,2\n0,1,1\n1,1,1\nTotal,Total,4\n",
        "a,b,p\nsunny,dry,0.5\nsunny,wet,0.25\nrain,wet,0.25\n",
        "a,b,p\n-1,-1,0.5\n-1,+1,0.25\n1,1,0.25\n",
    ];
    lists.iter().for_each(|text| assert_clean(text.as_bytes(), &ReadOptions::default()));
    let text = "a;b;p\nschön;é;0,5\nschön;è;0,25\nschon;è;0,25\n";
    let wide =
        |bytes: fn(u16) -> [u8; 2], mark: &str| (mark.to_owned() + text).encode_utf16().flat_map(bytes).collect_vec();
    for bytes in [
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, "\u{feff}"),
        wide(u16::to_le_bytes, ""),
        text.chars().map(|c| c as u8).collect(),
    ] {
        assert_clean(&bytes, &ReadOptions::default());
    }
}

#[test]
fn grids_in_many_styles_are_read_alike() {
    let grids = [
        "0.5,0.25\n0,0.25\n",
        "0,5 0,25\n0 0,25\n",
        "Joint PMF\n1/2\t1/4\n-\t1/4\n",
        "20,10\n0,10\n",
        "x,0,2\n0,2,1\n2,0,1\n",
        "     [,1] [,2]\n[1,]  0.5 0.25\n[2,]  0.0 0.25\n",
        ",A=0,A=1\n0,1/2,0\n1,1/4,1/4\n",
        "a\\b,0,1,P(a)\n0,0.5,0.25,0.75\n1,0,0.25,0.25\nP(b),0.5,0.5,1\n",
        "a\\b,0,1,totaal\n0,2,1,3\n1,0,1,1\ntotaal,2,2,4\n",
        ",0,1\n0,0.5,0.25\n1,0.0,0.25\n",
        "0,1\n0.5,0.25\n0.0,0.25\n",
        "\"\",\"V1\",\"V2\"\n\"1\",0.5,0.25\n\"2\",0,0.25\n",
        ",A,B\nA,2,1\nB,0,1\n",
        "Var1,Var2\n0.5,0.25\n0,0.25\n",
        "     0     1\n0  0.5  0.25\n1  0.0  0.25\n",
        "b\\a,0,1\n0,1/2,0\n1,1/4,1/4\n",
        ";B=0;B=1\nA=1;0%;25%\nA=0;50%;25%\n",
        "a,dry,wet,All\nsunny,2,1,3\nrain,0,1,1\nAll,2,2,4\n",
    ];
    grids.iter().for_each(|text| assert_clean(text.as_bytes(), &ReadOptions::default()));
}

#[test]
fn options_settle_what_a_file_leaves_open() {
    let with = |text: &str, set: fn(&mut ReadOptions)| {
        let mut options = ReadOptions::default();
        assert_eq!(ran(text, "H(A,B)").status, 2, "{text}");
        set(&mut options);
        assert_clean(text.as_bytes(), &options);
    };
    with("x,y,value\n0,0,2\n0,1,1\n1,1,1\n", |options| options.layout = Some(TableLayout::List));
    with("weather,2020,2021\nsun,2,1\nrain,0,1\n", |options| options.layout = Some(TableLayout::LabelledGrid));
    with("\"1,200\",600\n0,600\n", |options| options.decimal = Some(DecimalMark::Point));
    with("0,0,2\n0,1,1\n1,1,1\n", |options| options.layout = Some(TableLayout::List));
    with("a;b;count\n0;0;1.000\n0;1;500\n1;1;500\n", |options| options.decimal = Some(DecimalMark::Comma));
    with("a;b;count\n0;0;2,000\n0;1;1\n1;1;1\n", |options| options.decimal = Some(DecimalMark::Comma));
    with("a,b,count\nSun,0,2\nsun,1,1\nrain,1,1\n", |options| options.letter_case = Some(LetterCase::Same));
    with("a,b,count\nx,0,2\nx,1,1\nX,1,1\n", |options| options.letter_case = Some(LetterCase::Distinct));
    with("a,b,p\n0,0,4\n0,1,2\n1,1,2\n", |options| options.normalize = true);
}

#[test]
fn an_index_of_a_grid_is_a_base_q_number_with_the_first_entry_highest() {
    // A is (0,1) or (1,1), and B is (1,0).
    let case = table("0,0,0,0\n0,0,0.5,0\n0,0,0,0\n0,0,0.5,0\n").case(&["m=2"]).unwrap();
    assert_eq!(["H(A(1))", "H(A(2))", "H(D)"].map(|text| case.eval(text).unwrap().exact().unwrap()), ["1", "0", "1"]);
}

#[test]
fn matrix_columns_may_come_in_any_order() {
    let case = table("b1_2,a1_1,count,a1_2,b1_1\n1,0,1,1,0\n1,1,1,1,0\n").case(&[]).unwrap();
    assert_eq!(["H(D(1,2))", "H(D(2,1))"].map(|text| case.eval(text).unwrap().exact().unwrap()), ["1", "0"]);
}

pub fn npy(kind: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if is_fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn arrays_of_every_type_and_order_are_read() {
    let (shares, counts) = ([0.5, 0.25, 0.0, 0.25], [2u8, 1, 0, 1]);
    let arrays = [
        ("<f8", shares.map(f64::to_le_bytes).concat()),
        (">f8", shares.map(f64::to_be_bytes).concat()),
        ("<f4", shares.map(|x| (x as f32).to_le_bytes()).concat()),
        ("<f2", [0x3800u16, 0x3400, 0, 0x3400].map(u16::to_le_bytes).concat()),
        ("<c16", shares.map(|x| [x.to_le_bytes(), [0; 8]].concat()).concat()),
        #[cfg(target_arch = "x86_64")]
        (
            "<f16",
            [0x3ffe, 0x3ffd, 0, 0x3ffd]
                .map(|exponent: u128| (exponent << 64 | u128::from(exponent > 0) << 63).to_le_bytes())
                .concat(),
        ),
        ("|u1", counts.to_vec()),
        (">i2", counts.map(|x| i16::from(x).to_be_bytes()).concat()),
        ("<i8", counts.map(|x| i64::from(x).to_le_bytes()).concat()),
    ];
    for (kind, data) in arrays {
        let cells = data.chunks(data.len() / 4).collect_vec();
        assert_clean(&npy(kind, false, "(2, 2)", &data), &ReadOptions::default());
        assert_clean(
            &npy(kind, true, "(2, 2)", &[cells[0], cells[2], cells[1], cells[3]].concat()),
            &ReadOptions::default(),
        );
    }
}

#[test]
fn floats_are_read_as_their_shortest_decimals() {
    let shares = [0.03, 0.07, 0.27, 0.63];
    let saved =
        shares.chunks(2).map(|row| row.iter().map(|x| format!("{x:.18e}").replace("e-", "e-0")).join(" ")).join("\n");
    for bytes in [
        npy("<f4", false, "(2, 2)", &shares.map(|x| (x as f32).to_le_bytes()).concat()),
        npy("<f8", false, "(2, 2)", &shares.map(f64::to_le_bytes).concat()),
        saved.into_bytes(),
    ] {
        assert_eq!(
            Study::new(read(&bytes, &ReadOptions::default()))
                .case(&[])
                .unwrap()
                .eval("I(A;B)")
                .unwrap()
                .exact()
                .unwrap(),
            "0"
        );
    }
}

/// Each sheet starts at C3, with numbers where a cell is one.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    for (name, text) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (2..).zip(text.lines()) {
            for (column, cell) in (2..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number),
                    Err(_) => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    workbook.save_to_buffer().unwrap()
}

/// A zip archive of these parts, not compressed.
pub fn archive(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in parts {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_small_workbook_that_unpacks_to_a_huge_one_is_refused() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    (0..129).for_each(|_| archive.write_all(&vec![b' '; 1 << 20]).unwrap());
    let folder = Folder::new().with("t.xlsx", archive.finish().unwrap().into_inner());
    assert!(folder.run("eval t.xlsx H(A)").err.contains("unpack to more than 128 MiB"));
}

#[test]
fn workbooks_hold_lists_and_grids() {
    let list = "Trial 2\n\nA,B,Probability\n0,0,0.5\n0,1,1/4\n1,1,0.25";
    for text in [list, ",0,1\n0,0.5,0.25\n1,,0.25", "0.5,0.25\n,0.25"] {
        assert_clean(&workbook(&[("empty", ""), ("pmf", text)]), &ReadOptions::default());
    }
    let mut options = ReadOptions::default();
    options.sheet = Some("second".to_owned());
    assert_clean(&workbook(&[("first", "1"), ("second", list)]), &options);
}

#[test]
fn a_table_comes_from_standard_input_and_output_says_how_it_was_read() {
    let ran = Folder::new().run_with(&words("rates -"), b"a,b,count\n0,3,1\n2,1,1\n");
    assert!(ran.out.starts_with(
        "- q=5 m=1 l=1, read as a list, with the weights in column `count`\nA and B are 1×1, over F_5 (q is the smallest that fits; q= sets another); 2 outcomes\n"
    ));
}

#[test]
fn words_serve_wherever_no_arithmetic_is_needed() {
    let bare = table("a,b,p\nsunny,dry,0.5\nsunny,wet,0.25\nrain,wet,0.25\n");
    let statuses =
        |study: &Study| ["sw", "or-given-b", "km", "hk"].map(|id| study.case(&[]).unwrap().rate(id).unwrap().status);
    assert_eq!(statuses(&bare), [Status::Achievable, Status::Achievable, Status::Inapplicable, Status::Valid]);
    assert_eq!(
        statuses(&bare.function("[A; B]").unwrap()),
        [Status::Achievable, Status::Achievable, Status::Inapplicable, Status::Valid]
    );
    let decision = table("a,b,f,count\nsunny,dry,go,2\nsunny,wet,go,1\nrain,wet,stay,1\n").case(&[]).unwrap();
    assert_eq!(decision.eval("HG(A|B)").unwrap().exact().unwrap(), "1/2");
}

#[test]
fn a_model_may_be_in_any_encoding() {
    let text = format!("\u{feff}# Körner\r\n{}", output("list crossed").replace('\n', "\r\n"));
    let folder = Folder::new()
        .with("a.toml", &text)
        .with("b.TOML", text.encode_utf16().flat_map(u16::to_le_bytes).collect_vec())
        .with("c.toml", text.replace('\n', "").chars().skip(1).map(|c| c as u8).collect_vec());
    for name in ["a.toml", "b.TOML", "c.toml"] {
        assert_eq!(folder.json(&format!("eval {name} p=1/2 H(U,V,W)"))["results"][0]["exact"], "11/4");
    }
}
