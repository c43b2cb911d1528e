//! One small bad table for each message, with the message as a snapshot.

use crate::errors::of_files;
use crate::inputs::{archive, npy, workbook};

#[test]
fn tables() {
    let primes: String = (0..3000).map(|row| format!("{row},0,1/{}{row}\n", "7".repeat(200))).collect();
    let texts = [
        "",
        "a,b,p\n",
        "a,b,p\n0,0,1.5\n1,1,-0.5\n",
        "a,b,count\n0,0,-1\n",
        "a,b,p\n0,0,0.50\n0,1,0.25\n1,1,0.15\n",
        "a,b,p\n0,0,0\n",
        "a,b,p\n0,0,half\n",
        "a,b,p\n0,0\n",
        "a,b,p\n0,0,1/0\n",
        "a,b,p\n0,,1\n",
        "a,b,p\n0,NaN,1\n",
        "a,b,p\n0,0,0,5\n1,1,0,5\n",
        "a,b,p\n0,\"0,0.5\n1,1,0.5\n",
        "[[block]]\n",
        &"0.1,0.1,0.1,0.1,0.1\n".repeat(4),
        "x\\y,0,\n0,1,2\n",
        "a,b,p,count\n0,0,0.9,1\n1,1,0.1,1\n",
        "a,a,b,p\n0,0,0,1\n",
        "a1,a3,b1,p\n0,0,0,1\n",
        "a,b,f,p\n0,0,0,0.5\n0,0,1,0.5\n",
        "a;b;p\n0;0;0,5\n1;1;0.5\n",
        "a;b;count\n0;0;1,234\n1;1;5\n",
        "a,b,count\nRain,0,1\nrain,1,1\n",
        "0,0,2\n0,1,1\n1,1,1\n",
        "0.5,0.25\n0.25\n",
        "0.5,0.25\n0,O.25\n",
        "a\\b,0,0\n0,0.5,0.5\n",
        &format!("a,b,count\n{primes}"),
        &",".repeat(300_000),
    ];
    let binaries = [
        b"a,b,p\n\0\n".to_vec(),
        b"\xff\xfea\0\0\xd8".to_vec(),
        b"\xD0\xCF\x11\xE0".to_vec(),
        b"PK\x03\x04\xff".to_vec(),
        workbook(&[("one", "1"), ("two", "1")]),
        npy("<f8", false, "(2, 2)", &[0; 8]),
        npy("<U1", false, "(1, 1)", &[0; 4]),
        npy("|u1", false, "(99999, 99999)", &[]),
        npy("<c8", false, "(1, 1)", &[1f32.to_le_bytes(); 2].concat()),
    ];
    let with_options = of_files("t.csv", "rates t.csv --layout list", &["0.5\n0.5\n"])
        + &of_files("t.xlsx", "rates t.xlsx --sheet PMF2", &[workbook(&[("pmf", "1")])]);
    insta::assert_snapshot!(
        of_files("t.csv", "rates t.csv", &texts) + &of_files("t", "rates t", &binaries) + &with_options
    );
}

#[test]
fn names_layouts_and_parameters() {
    let texts = [
        "x,y\n0,1\n1,NA\n0,1\n",
        "a,b,f,p\n0,0,#NUM!,1\n",
        &format!("x,y\nvolts,amps\n{}", "0,1\n1,1\n".repeat(5)),
        "x,y,z\n0,0,0\n0,1,1\n1,0,1\n1,1,0\n",
        "12 3 15\n2 9 11\n14 12 26\n",
        "x,Total,0,1\n0,3,2,1\n1,1,0,1\n",
        "0.9,0.1\n0.1,0.9\n",
        "x,y,p\n0,0,0.9\n1,0,0.1\n0,1,0.3\n1,1,0.7\n",
        "Observed counts\n12 3 5\n2 9 7\n",
        "a,b,p\n0,0,1-p\n1,1,p\n",
        "a,b,p\n0,0,1-q\n1,1,q\n",
        "a,b,count\n0,0,2024-01-05\n1,1,3\n",
        "a,b,count\n0,0,x\n1,1,3\n",
    ];
    let xyz = ["x,y,z,p\n0,0,0,1/2\n1,1,2,1/4\n2,1,2,1/4\n"];
    let channel = ["0.9,0.1\n0.1,0.9\n"];
    let with_options: [(&str, &[&str]); 12] = [
        ("--a w", &xyz),
        ("--a x,x", &xyz),
        ("--weight n", &xyz),
        ("--weight p --layout samples", &xyz),
        ("q=2", &xyz),
        ("--layout channel", &channel),
        ("--marginal 1", &channel),
        ("--marginal 0.50,0.40", &channel),
        ("--marginal 0.5,half", &channel),
        ("--marginal uniform", &["0.90,0.05\n0.20,0.80\n"]),
        ("--totals drop", &["5,1\n1,7\n"]),
        ("p=2", &["a,b,p\n0,0,1-p\n1,1,p\n", "a,b,p\n0,0,p/4\n1,1,p/8\n"]),
    ];
    let report = |(options, texts): (&str, &[&str])| of_files("t.csv", &format!("rates t.csv {options}"), texts);
    insta::assert_snapshot!(of_files("t.csv", "rates t.csv", &texts) + &with_options.map(report).concat());
}

#[test]
fn pasted_and_saved() {
    let texts = [
        "[[1, 2], [3]]",
        "[[1, 2], [3, 4]",
        "P = [1 2; 3 4]; Q = P.^2",
        "P = [1, 2,\n 3, 4]",
        "array([[1, ..., 2], [3, ..., 4]])",
        &"[".repeat(50),
        "\\begin{array}{cc} 1 & 2",
        "\\begin{matrix} 1 \\end{matrix} \\begin{matrix} 2 \\end{matrix}",
        "\\begin{pmatrix} 1 & 2 \\end{pmatrix}^T",
        "Class: Distribution\nAlphabet: (0, 1)\nBase: 2\n\nx  log p(x)\n0  -1.0\n1  -1.0\n",
        "     x   y\n0    0   1\n1    0   1\n..  ..  ..\n98   0   1\n99   0   1\n",
    ];
    let (grid, line) = (npy("|u1", false, "(2, 2)", &[1; 4]), npy("|u1", false, "(2,)", &[1; 2]));
    let repeated = br#"<table:table-row table:number-rows-repeated="1000000"><table:table-cell
        table:number-columns-repeated="16000" office:value="1"/></table:table-row>"#;
    let binaries = [
        archive(&[("P.npy", &grid), ("px.npy", &line)]),
        archive(&[("content.xml", repeated)]),
        b"MATLAB 5.0 MAT-file".to_vec(),
        b"MATLAB 7.3 MAT-file".to_vec(),
    ];
    insta::assert_snapshot!(of_files("t.txt", "rates t.txt", &texts) + &of_files("t", "rates t", &binaries));
}
