//! Columns under their own names, their symbols, and parameters in cells.

use sumrate::{ReadOptions, Source, Study, TableLayout};

use super::{assert_bits, assert_clean, exact, ran};
use crate::support::{Folder, h};

/// x and y are fair bits, z is their sum, and w is x again.
const XOR: &str = "x,y,z,w,p\n0,0,0,0,1/4\n0,1,1,0,1/4\n1,0,1,1,1/4\n1,1,0,1,1/4\n";

fn first_line(text: &str, arguments: &str) -> String {
    ran(text, arguments).out.lines().next().unwrap().replace(", with the weights in column `p`", "")
}

#[test]
fn any_columns_can_go_to_either_encoder_and_the_heading_says_which() {
    assert_eq!(exact(XOR, "I(x;y) I(X;Y|Z) I(A;w) I(B;w)"), ["0", "1", "1", "0"]);
    assert_eq!(exact(XOR, "H(A) H(B) I(A;B) --a x,y --b z"), ["2", "1", "1"]);
    assert_eq!(exact(XOR, "I(A;B) --a 4"), ["1"]);
    assert!(first_line(XOR, "H(A)").ends_with("read as a list, where A is x and B is y"));
    assert!(first_line(XOR, "H(A) --a x,y --b y,z").ends_with("where A is (x,y) and B is (y,z)"));
    assert!(first_line("y,a,p\n0,0,1\n", "H(A)").ends_with("where A is a and B is y"));
    assert!(first_line("x,p\n0,1\n", "H(A)").ends_with("where A is x and B is constant"));
}

#[test]
fn a_column_that_is_chosen_by_its_heading_is_no_column_of_a_grid() {
    let samples = "dose,age,grade\n10,30,A\n20,40,B\n10,40,A\n20,30,C\n";
    assert_eq!(exact(samples, "H(A) H(B) --a dose,age --b grade"), ["2", "3/2"]);
    let respelled = samples.replace("dose,age,grade", "daily dose,Âge,end grade");
    assert_eq!(exact(&respelled, "H(A) H(B) --a daily_dose,âge --b end_grade"), ["2", "3/2"]);
}

#[test]
fn numbered_headings_form_vectors_of_any_two_shapes() {
    let text = XOR.replace("x,y,z,w", "u1,u2,u3,v");
    assert_eq!(exact(&text, "H(u) H(A) H(u(3)|u1,u2) I(A;B)"), ["2", "2", "0", "1"]);
    assert_eq!(exact(&XOR.replace("x,y,z,w", "x1,x2,x3,x4"), "H(A) H(x)"), ["1", "2"]);
    assert_eq!(exact("a0,a1,b0,b1,p\n0,1,0,0,1/2\n1,1,0,0,1/2\n", "H(A(1)) H(A(2))"), ["1", "0"]);
    assert_eq!(exact("a11,a12,a21,a22,b1,b2,n\n0,0,0,1,0,1,1\n0,1,0,0,0,1,1\n", "H(D(1)) H(D(2))"), ["0", "1"]);
}

#[test]
fn a_grid_names_its_axes_in_many_ways() {
    // In each, x is fair, and y is the same for three outcomes in four.
    for text in [
        "y\\x,0,1\n0,2,1\n1,0,1\n",
        ",X=0,X=1\nY=0,2,1\nY=1,0,1\n",
        "P(x;y),0,1,P(y)\n0,1/2,1/4,3/4\n1,0,1/4,1/4\nP(x),1/2,1/2,\n",
        "   x\ny   0 1\n  0 2 1\n  1 0 1\n",
        "x  0  1\ny      \n0  2  1\n1  0  1\n",
    ] {
        assert_eq!(exact(text, "H(X) H(Y)"), ["1", "2 - 3/4*log(3, 2)"], "{text}");
    }
}

#[test]
fn a_column_that_no_encoder_sees_may_have_gaps() {
    let text = "x,y,z,w,count\n0,0,NA,0,1\n0,0,1,1,1\n0,1,1,0,1\n1,1,1,1,1\n";
    assert_clean(text.as_bytes(), &ReadOptions::default());
    assert_eq!(exact(text, "H(w)"), ["1"]);
    assert!(ran(text, "H(z)").err.contains("line 2, column 3: the symbol is missing"));
}

#[test]
fn q_reduces_symbols_or_numbers_them_in_order() {
    let signs = "a,b,p\n-1,-1,0.45\n-1,+1,0.05\n+1,-1,0.05\n+1,+1,0.45\n";
    assert_bits(signs, "H(A+B) q=2", h(0.1));
    assert!(ran(signs, "H(A) q=2").err.contains("numbered in order for q=2: -1 is 0"));
    // Reduced, the sums are all 0. Numbered in order, they would not be.
    assert_eq!(exact("a,b,count\n-1,1,1\n1,-1,1\n5,5,2\n", "H(A+B) q=5"), ["0"]);
    assert_eq!(exact("a,b,count\nsun,wet,1\nrain,dry,1\n", "H(A+B) H(A) q=2"), ["0", "1"]);
}

#[test]
fn distinct_texts_stay_distinct_or_bring_a_notice() {
    let distinct: [&[u8]; 6] = [
        b"a,b,count\nB\x84cker,x,1\nB\x94cker,x,1\n",
        b"a,b,count\n\xa4\xa0,x,1\n\xa4,x,1\n",
        b"a,b,count\nClass # 1,x,1\nClass # 2,x,1\n",
        b"a,b,count\n\"two\nlines\",x,1\n\"two lines\",x,1\n",
        b"sep=:\na:b:count\n1,5:x:1\n1;5:x:1\n",
        b"a,b,count\n01,x,1\n1,x,1\n",
    ];
    for bytes in distinct {
        let case = Study::new(super::read(bytes, &ReadOptions::default())).case(&[]).unwrap();
        assert_eq!(case.eval("H(A)").unwrap().exact().unwrap(), "1", "{}", String::from_utf8_lossy(bytes));
    }
    for [one, other] in [["1.1", "1.10"], ["1000", "1e3"], ["ab", "a\u{200b}b"]] {
        assert!(ran(&format!("a,b,count\n{one},0,1\n{other},1,1\n"), "H(A)").err.contains("were read as one symbol"));
    }
}

#[test]
fn a_cell_with_a_parameter_makes_a_family() {
    for text in [
        "a,b,p\n0,0,(1-e)/2\n0,1,e/2\n1,0,0.5e\n1,1,1/2 (1 - e)\n",
        "(1-e)/2 e/2\ne/2 (1-e)/2\n",
        "P = [1 - e, e; e 1-e] / 2;",
        "a,b,weight\n0,0,1-e\n0,1,e\n1,0,e\n1,1,1-e\n",
    ] {
        assert_bits(text, "I(A;B) e=0.1", 1.0 - h(0.1));
        assert_eq!(exact(text, "H(A,B) e=0,1/2"), ["1", "2"]);
    }
    assert_bits("1-ε,ε\nε,1-ε\n", "H(B) epsilon=0.1 r=0.2 --marginal r,1-r", h(0.2 * 0.9 + 0.8 * 0.1));
    let folder = Folder::new().with("bec.csv", "x\\y,0,?,1\n0,1-e,e,0\n1,0,e,1-e\n");
    assert!(folder.output("eval bec.csv I(x;y) e=0..1 --formula --marginal uniform").contains(" 1 - e\n"));
    folder.output("check bec.csv e=0..1 \"H(x|y) == e\" --marginal uniform");
    let failure = folder.run("check bec.csv e=0..1 \"H(x|y) == 0\" --marginal 1/2,1/2 --a x");
    assert!(failure.status == 1 && failure.out.contains("--a=x \"--marginal=1/2,1/2\""), "{}", failure.out);
}

#[test]
fn values_in_memory_have_the_powers_of_a_file() {
    let value = |source: sumrate::Result<Source>, text| {
        Study::new(source.unwrap()).case(&[]).unwrap().eval(text).unwrap().exact().unwrap()
    };
    let (xor, mut options) = ([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], ReadOptions::default());
    let cube = Source::from_array("cube", &[2, 2, 2], [1, 0, 0, 1, 0, 1, 1, 0], &options);
    assert_eq!(value(cube, "I(A;B|x3) - I(A;B)"), "1");
    assert_eq!(value(Source::from_array("line", &[3], [0.5, 0.25, 0.25], &options), "H(A)"), "3/2");
    assert_eq!(value(Source::from_rows("rows", &["x", "y", "z"], xor.repeat(2), &options), "I(x;y|z)"), "1");
    options.layout = Some(TableLayout::Samples);
    assert_eq!(value(Source::from_array("rows", &[4, 3], xor.concat(), &options), "H(x)"), "2");
}
