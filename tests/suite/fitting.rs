//! Output for a terminal, for LaTeX and for SymPy.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use crate::support::{Folder, json, output, words};

/// Standard output and standard error, with `COLUMNS` set.
fn in_columns(folder: &Folder, columns: usize, line: &str) -> [String; 2] {
    let ran = folder.command().args(words(line)).env("COLUMNS", columns.to_string()).output().unwrap();
    [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn every_command_fits_the_terminal_and_loses_nothing() {
    let folder = Folder::new()
        .with("s.toml", "id = '宽的名字'\ntitle = '一二三四五六七八九十一二三四五六七八九十'\n[[stage]]\nsend = 'A'");
    for line in [
        "rates crossed m=4 p=1/10",
        "rates crossed p=0..1:3 --leak",
        "rates crossed --only sw --scheme s.toml",
        "rates elementwise p=0..1 --only sw,km-sym,function --formula",
        "eval crossed H(U,V,W) rate(sw)/rate(km) --digits 150",
        "table1 ternary m=4",
        "region crossed p=1/10,1/4 --only sw,km,hk",
        "check --only ex3-km-bound",
        "search elementwise m=1 --budget 0.01",
        "list",
    ] {
        let piped = folder.run(line).out;
        for columns in [80, 45] {
            let [fitted, _] = in_columns(&folder, columns, line);
            assert!(fitted.lines().all(|line| line.width() <= columns), "{line}\n{fitted}");
            // Keys are repeated, and a backslash continues a number, so the fitted text may only have more.
            let has = fitted.chars().counts();
            let mut needs = piped.chars().filter(|c| !c.is_whitespace()).counts().into_iter();
            assert!(needs.all(|(c, count)| has.get(&c).is_some_and(|&own| own >= count)), "{line}\n{fitted}");
        }
    }
}

#[test]
fn a_wide_sweep_comes_in_panels_that_each_have_the_parameters() {
    let line = "eval elementwise m=1,2 p=1/2 H(A) H(A,B) 3*H(A) 4*H(A)";
    let [fitted, _] = in_columns(&Folder::new(), 50, line);
    let panels = "m  H(A)           H(A,B)\n1  1.00000000000  2.00000000000\n2  2.00000000000  4.00000000000\n\n\
                  m  3*H(A)         4*H(A)\n1  3.00000000000  4.00000000000\n2  6.00000000000  8.00000000000\n";
    assert!(fitted.ends_with(panels), "{fitted}");
    for format in ["csv", "json", "markdown", "latex"] {
        let line = format!("{line} --format {format}");
        assert_eq!(in_columns(&Folder::new(), 30, &line)[0], output(&line));
    }
    assert_eq!(in_columns(&Folder::new(), 200, line)[0], output(line));
}

#[test]
fn an_error_is_fitted_but_the_line_that_it_quotes_is_whole() {
    let [_, error] = in_columns(&Folder::new(), 24, "eval crossed \"H(A) + H(B) + H(A,B) + H(A|B) + H(Q)\"");
    let (quoted, prose): (Vec<_>, Vec<_>) = error.lines().partition(|line| line.trim_start().starts_with(['|', '1']));
    assert!(quoted.iter().any(|line| line.ends_with("H(A) + H(B) + H(A,B) + H(A|B) + H(Q)")), "{error}");
    assert!(prose.len() > 2 && prose.iter().all(|line| line.width() <= 24), "{error}");
}

#[cfg(unix)]
#[test]
fn a_command_that_is_broken_into_lines_still_runs_as_it_did() {
    let claim = "check crossed \"H(A) + H(B) + H(A | B) + H(B | A) + I(A ; B) + H(A , B) + H(D) < 1\"";
    let arguments = |printed: &str| {
        let command = printed.split_once("rerun: sumrate").unwrap().1.split("\n\n").next().unwrap();
        std::process::Command::new("sh").args(["-c", &format!("printf '%s\\n' {command}")]).output().unwrap().stdout
    };
    let [fitted, _] = in_columns(&Folder::new(), 40, claim);
    assert!(fitted.contains("\\\n") && fitted.lines().all(|line| line.len() <= 40), "{fitted}");
    assert!(String::from_utf8(arguments(&fitted)).unwrap().contains("\nH(A) + H(B) + H(A | B) + H(B | A) + I(A ; B)"));
    assert_eq!(arguments(&fitted), arguments(&Folder::new().run(claim).out));
}

/// What LaTeX sets: all but the comments.
fn latex(line: &str) -> String {
    let code = Folder::new().run(&format!("{line} --format latex")).out;
    let code = code.lines().filter(|line| !line.starts_with('%')).join("\n");
    // pdflatex reads these two without a package.
    assert!(
        code.replace(['ö', '–'], "").is_ascii() && code.matches('{').count() == code.matches('}').count(),
        "{code}"
    );
    code
}

#[test]
fn latex_sets_expressions_as_mathematics() {
    for (typed, set) in [
        ("H(AᵀB)", r"$H(A^{\top}\,B)$"),
        ("H(A1|B)-(1-p)^(m-1)", r"$H(A_{1} \mid B) - (1 - p)^{m - 1}$"),
        ("H(A|D=1)", r"$H(A \mid D = 1)$"),
        ("H(A|D==1)", r"$H(A \mid \mathbf{1}\{D = 1\})$"),
        ("1-(2-p)", r"$1 - (2 - p)$"),
        ("(-2)^2/2*p", r"$(-2)^{2}/2 \cdot p$"),
        ("P(weight(A)≥1)", r"$P(\mathrm{weight}(A) \ge 1)$"),
    ] {
        let code = latex(&format!("eval crossed p=1/2 {typed}")).replace(r"\allowbreak{}", "");
        assert!(code.contains(set), "{code}");
    }
    let rates = latex("rates crossed m=4 --all");
    assert!(rates.contains(r"$R_{1} + R_{2} \ge H(D)$") && !rates.contains("textgreater"));
    for command in ["check", "prove", "solve"] {
        let code = latex(&format!("{command} crossed p=0..1 H(A)>=2*p"));
        assert!(code.contains(r"$H(A) \ge 2\,p$"), "{code}");
    }
    assert!(latex("eval ternary zeta=0,1/4 H(A)").contains(r"$\zeta $ & $H(A)$"));
}

#[test]
fn latex_neither_joins_two_numbers_nor_breaks_a_short_one() {
    assert!(latex("eval crossed m=2..inf p=0..1 3*2^m --formula").contains(r"3 \cdot 2^{m}"));
    let code = latex("eval crossed m=4 H(D) H(W) rate(km) rate(ah) H(D|A) rate(z6) H(Y) --text-width 8cm");
    let is_a_digit = |c: char| c.is_ascii_digit();
    assert!(code.contains("allowbreak"));
    for (before, after) in code.split(r"\allowbreak{}").tuple_windows() {
        assert!(!(before.ends_with(is_a_digit) && after.starts_with(is_a_digit)), "{before} {after}");
    }
}

#[test]
fn q_ary_digits_are_the_same_amount_in_another_unit() {
    // A is uniform on 9 values, which is 2 ternary digits.
    for (expression, digits) in [("H(A)-log2(3)", Some("1.00")), ("max(H(A),3)", Some("2.00")), ("2^H(A)", None)] {
        let table = output(&format!("eval crossed q=3 m=2 {expression} --digits 3"));
        let third = table.lines().last().unwrap().split_whitespace().nth(2);
        assert_eq!(third.filter(|_| table.contains("q-ary")), digits, "{table}");
    }
}

#[test]
fn latex_prints_its_marks_and_its_unit() {
    let sweep = latex("rates crossed p=1/4,1/2 --only sw,km-sum");
    assert!(
        sweep.contains("$ (x)") && sweep.contains("\n(x) undecodable") && sweep.contains("are in bits."),
        "{sweep}"
    );
}

#[test]
fn a_latex_table_is_split_to_fit_its_width_and_its_page() {
    // Twelve digits and a point are 6.28 em, with 1 em between columns. Beside m, an article's 345 pt of small type
    // (40 em) hold five such columns, and a column of 200 pt (23.5 em) holds three.
    let line = "eval elementwise m=1,2 p=1/2 H(A) 2*H(A) 3*H(A) 4*H(A) 5*H(A) 6*H(A) 7*H(A) 8*H(A) 9*H(A) 10*H(A)";
    for (option, most, panels) in [("", 5, 2), ("--text-width 200pt", 3, 4)] {
        let code = latex(&format!("{line} {option}"));
        assert_eq!(code.matches("begin{tabular}").count(), panels);
        assert!(code.lines().all(|row| row.matches(" & ").count() <= most));
        assert_eq!(code.matches("000$").count(), 20);
    }
    let long = latex("eval elementwise p=0..1 H(A|B)");
    assert!(long.split(r"\par\medskip").all(|block| block.matches(r"\\").count() < 50));
}

#[test]
fn sympy_gets_a_symbol_whatever_a_parameter_is_called() {
    for name in ["Lambda", "sign", "is", "oo", "zeta", "E1", "N", "Max", "x", "p_1", "eps"] {
        let folder = Folder::new().with("t.csv", format!("a,b,prob\n0,0,{name}\n1,1,1-{name}\n"));
        let exact = &folder.json(&format!("eval t.csv {name}=0..1 P(A==0) --formula"))["results"][0]["exact"];
        let is_free = ["x", "p_1", "eps"].contains(&name);
        assert_eq!(*exact, if is_free { name.to_owned() } else { format!("Symbol('{name}')") });
    }
}

#[test]
fn the_text_for_sympy_keeps_its_limit_and_the_formula_stays() {
    let rows = json("eval crossed p=0..1 p+10^3990 p+10^4000 --formula");
    let [short, long] = [0, 1].map(|row| &rows["results"][row]);
    assert_eq!(short["exact"], format!("1{} + p", "0".repeat(3990)));
    assert_eq!(
        [&long["exact"], &long["formula"]],
        [&serde_json::Value::Null, &format!("1{} + p", "0".repeat(4000)).into()]
    );
}

#[test]
fn only_an_amount_of_information_has_the_unit() {
    let units = [
        ("H(A)-1", "bits"),
        ("2*m*h(p)+log2(3)", "bits"),
        ("max(rate(km),I(A;B))/m", "bits"),
        ("H(A)^2/H(B)", "bits"),
        ("rate(sw)/rate(km)", ""),
        ("1-H(D)/H(A)", ""),
        ("P(A==B)", ""),
        ("H(A)*ln(2)", ""),
        ("H(A)/(m*log2(q))", ""),
        ("Hq(A)", ""),
        ("2^H(A)", ""),
    ];
    let table = output(&format!("eval crossed {} --format csv", units.iter().map(|(text, _)| text).join(" ")));
    assert_eq!(
        table.lines().skip(1).map(|row| row.rsplit(',').next().unwrap()).collect_vec(),
        units.map(|(_, unit)| unit)
    );
    for (options, unit) in
        [("H(D)", ",bits\n"), ("H(D)/H(A)", ",\n"), ("H(D) --formula", ",bits\n"), ("H(D)/H(A) --formula", ",\n")]
    {
        assert!(output(&format!("eval crossed p=0..1:2 {options} --format csv")).ends_with(unit), "{options}");
    }
    let columns = |line: &str| output(line).lines().nth(4).unwrap().split_whitespace().join(" ");
    assert_eq!(columns("eval crossed H(A)"), "expression bits exact");
    assert_eq!(columns("eval crossed H(A)/H(B)"), "expression value exact");
    assert_eq!(columns("eval crossed H(A)/H(B) H(A)"), "expression value unit exact");
}
