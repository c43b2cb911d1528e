//! One small bad table for each message, with the message as a snapshot.

use crate::errors::of_files;
use crate::inputs::{npy, workbook};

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
