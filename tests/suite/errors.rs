//! One small bad input for each message, with the message as a snapshot.

use crate::support::Folder;

/// The message of a command that must end with status 2 and print no result.
fn refusal(folder: &Folder, line: &str) -> String {
    let ran = folder.run(line);
    assert_eq!((ran.status, ran.out.as_str()), (2, ""), "{line}\n{}", ran.err);
    format!("$ sumrate {}\n{}\n", line.chars().take(150).collect::<String>(), ran.err)
}

fn of_commands(lines: &[&str]) -> String {
    let folder = Folder::new()
        .with("t.csv", "a,b,p\n0,0,1/2\n2,1,1/2\n")
        .with("words.csv", "a,b,p\nx,y,1\n")
        .with("grid.csv", "0.2,0.2,0.1\n0.2,0.2,0.1\n");
    lines.iter().map(|line| refusal(&folder, line)).collect()
}

pub fn of_files(name: &str, line: &str, contents: &[impl AsRef<[u8]>]) -> String {
    let report = |content: &[u8]| {
        let shown = std::str::from_utf8(content)
            .ok()
            .filter(|text| text.len() < 400)
            .map_or("(not shown)".to_owned(), |text| text.escape_debug().to_string());
        format!("{name}: {shown}\n{}", refusal(&Folder::new().with(name, content), line))
    };
    contents.iter().map(|content| report(content.as_ref())).collect()
}

#[test]
fn parameters_and_options() {
    insta::assert_snapshot!(of_commands(&[
        "rates crosed",
        "rates m=4",
        "rates crossed 4",
        "rates crossed pp=1",
        "rates crossed p=x",
        "rates crossed p=1/0",
        "rates crossed m=l l=m",
        "rates crossed p=sqrt(1/2)",
        "rates crossed p=1/k",
        "rates crossed m=2,4 l=1..m",
        "rates crossed m=3,4 l=1..2",
        "rates crossed m=1..5:3",
        "rates low-rank r=0 --given rank(E)==1",
        "rates crossed p=3/2",
        "rates crossed p=0,05",
        "rates crossed p=1e-9999",
        "rates crossed p=0.1 p=0.2",
        "rates crossed p=1..0",
        "rates crossed p=0...1",
        "rates crossed p=0..1:1",
        "rates crossed p=0..1:999999",
        "rates crossed q=6",
        "rates crossed q=1e10",
        "rates crossed q=65537",
        "rates crossed q=131072",
        "rates crossed m=3",
        "rates crossed m=0",
        "rates crossed m=1e9",
        "rates ternary q=5",
        "rates t.csv m=2",
        "rates words.csv --unit q",
        "rates grid.csv m=2",
        "rates grid.csv q=2 m=2",
        "rates crossed --only kmm",
        "rates crossed --why ahh",
        "rates crossed p=0..1 --why km",
        "rates crossed --normalize",
        "rates t.csv --sheet x",
        "rates crossed --function D",
        "rates crossed --let B=A",
        "rates crossed --let p=A",
        "rates crossed --let Z",
        "rates crossed --given A",
        "rates crossed --given 0==1",
        "rates crossed p=0 --given U==1",
        "rates crossed --digits 0",
        "rates crossed --budget 0",
        "rates elementwise m=50 --engine sliced",
        "eval elementwise m=16 H(D) --engine reference",
        "eval uniform q=65537 m=300 l=100 H(D) --budget 1",
        "eval crossed m=4",
        "eval ternary p=0..1 zeta=0..1/2 H(A) --formula",
        "eval crossed p=0..1 H(A) --let Z=p*A --formula",
        "region crossed p=0..1",
        "search crossed --weights 1",
        "search crossed --weights 0,0",
        "search crossed --out missing/x.toml",
        "search crossed --out .",
        "check crossed",
        "check ex1-km",
        "check --only ex1km",
        "check --unit q",
        "check crossed H(A)",
        "check crossed \"H(A) -> 2 as q\"",
        "check crossed \"H(A) -> 2\"",
        "check crossed p=0..1 \"ln(p - 1/2) < 1\"",
        "list kmm",
    ]));
}

#[test]
fn expressions() {
    let (deep, long) = (format!("{}1{}", "(".repeat(70), ")".repeat(70)), "1".repeat(5001));
    let texts = [
        "H(A",
        "H(A))",
        "2p",
        "H(A=B)",
        "H(A?)",
        "H()",
        "H([A;B)",
        &deep,
        &long,
        "H(X)",
        "H(ws)",
        "x",
        "A",
        "lg2(2)",
        "p(1-p)",
        "(1)(2)(3)",
        "log(2)",
        "I(A,B)",
        "H(A;B)",
        "H(A) < 1",
        "1/(H(A) - 2)",
        "ln(0)",
        "h(2)",
        "(-1)^(1/2)",
        "2^1e7",
        "(9^999999)^999999",
        "1/(sqrt(2)^2 - 2)",
        "floor(h(p))",
        "binomial(-1, 0)",
        "sum(sum(i, j, 1:999), i, 1:999)",
        "rate(kms)",
        "rate(km-norm)",
        "rate1(function)",
        "residual(km-norm)",
        "HG(A)",
        "H(A*B)",
        "H(A + A')",
        "H([A, U])",
        "H([A; A'])",
        "H(A(3))",
        "H(A(2:1))",
        "H(A(1/2))",
        "H(A([1,1]))",
        "H(A(1,1,1))",
        "H(A(1;1))",
        "H(A(1:0:2))",
        "H(A(1:1e9))",
        "H(A(H(A)))",
        "H(A/B)",
        "H(A/2)",
        "H(A^2)",
        "H(A < B)",
        "H(0.5*A)",
        "H(A + lift(B, 3))",
        "H(lift(A, 4))",
        "H(lift(A))",
        "H(lif(A))",
        "H(ones(0))",
        "H(ones(1,1,1))",
        "H(ones(9999))",
        "H(ones(500)^2)",
        "H(sum(A, 1))",
        "H(trace(A))",
        "H(1:2)",
        "H(A|B='x')",
        "H(A == 'x)",
        "H(A|U=1,U=0)",
        "P(A)",
        "P(A=0;B=0)",
        "H(1/2,1/3)",
        "H(3/2,-1/2)",
        "rank(A)",
        "H(det(A))",
        "H(rank(A) + A)",
        "H(rank(A)/2)",
        "H(weight(A)^40)",
        "H(rank([weight(A), 1]))",
        "H(kron(A))",
        "H(cumsum(A,3))",
        "H(sent(km) + 1)",
        "leak(hk)",
        "rate1(best)",
    ];
    let lines = texts.map(|text| format!("eval crossed \"{text}\""));
    let others = [
        "eval crossed q=4 H(7*A)",
        "eval words.csv H(A*B)",
        "eval words.csv Hq(A)",
        "eval words.csv P(A=='z')",
        "eval words.csv P(A==x)",
        "eval words.csv P(A<1)",
    ];
    insta::assert_snapshot!(of_commands(&lines.iter().map(String::as_str).chain(others).collect::<Vec<_>>()));
}

#[test]
fn models() {
    let block = |rest: &str| format!("q = 2\nm = 1\n[[block]]\nentries = {{ a = 'A', b = 'B' }}\n{rest}");
    let hidden = |matrices: &str, entries: &str| {
        format!("q = 2\nm = 2\n[matrices]\n{matrices}\n[[block]]\nentries = {{ a = {entries} }}\nuniform = true")
    };
    let rows = |rows: &str| block(&format!("table = [{rows}]"));
    let texts = [
        "q = ".to_owned(),
        "format = 2".to_owned(),
        "title = “x”".to_owned(),
        "titel = 'x'".to_owned(),
        "q = 2".to_owned(),
        "q = 2\nm = 1".to_owned(),
        "q = true\nm = 1".to_owned(),
        "q = 2\n[parameters]\nq = 2".to_owned(),
        "[parameters]\n'a b' = 2".to_owned(),
        "parameters = 1".to_owned(),
        "[parameters]\np = { defualt = 1 }".to_owned(),
        block(""),
        block("uniform = 'yes'"),
        block("uniform = true\nfor = 'i = 1:2'"),
        block("uniform = true\nfor = 'm = 1:2'"),
        block("uniform = true\nfor = ['i = 1:999', 'j = 1:999']"),
        block("uniform = true").replace(", b = 'B'", ""),
        block("uniform = true").replace("'B'", "'A + B'"),
        rows("{ probability = '1/3' }"),
        rows("{ probability = 2 }"),
        rows("{ probability = 'ln(2)' }"),
        rows("{ probability = 'P' }"),
        rows("{ values = [0], probability = 1 }"),
        rows("{ values = [0, 2], probability = 1 }"),
        rows("{ when = 'a == c', probability = 1 }"),
        rows("{ when = 'a != a', probability = 1 }"),
        rows("{ values = [0, 0], when = 'a == b', probability = 1 }"),
        rows("{ values = [0, 0], probability = 0.5 }, { values = [0, 0], probability = 0.5 }"),
        hidden("E = { rows = 'm' }\nB = 'A + F'\nF = 'B + E'", "'A', e = 'E'"),
        hidden("E = { rows = 'm' }\nB = 'A + E'", "'A'"),
        hidden("E = { rows = 'm' }\nB = 'A + E'", "'A', e = 'E(1)'"),
        hidden("E = { rows = 'm' }\nB = 'A + E'", "'A', e = 'E', b = 'B'"),
        hidden("E = { rows = 3 }\nB = 'A + E'", "'A', e = 'E'"),
        hidden("B = { rows = 3 }", "'A', b = 'B'"),
        hidden("B = { rows = 'm', columns = 0 }", "'A', b = 'B'"),
        hidden("B = { rows = 'm', columns = 1e9 }", "'A', b = 'B'"),
        hidden("B = { rows = 'm', cols = 2 }", "'A', b = 'B'"),
        hidden("B = 'lift(A, 3)'", "'A'"),
        hidden("m = 'A'", "'A'"),
        "given = 'A != A'\n".to_owned() + &block("uniform = true"),
        block("uniform = true\n[parameters]\nr = 's'\ns = '2*r'"),
    ];
    let model = Folder::new()
        .with("m.toml", hidden("E = { rows = 'm' }\nB = 'A.*E'", "'A', e = 'E'"))
        .with("s.toml", "[[stage]]\nsend = 'E'");
    let uses = refusal(&model, "rates m.toml --function E") + &refusal(&model, "rates m.toml --scheme s.toml");
    insta::assert_snapshot!(of_files("m.toml", "rates m.toml", &texts) + &uses);
}

#[test]
fn schemes_and_claims() {
    let schemes = [
        "id = ''",
        "title = 'x'",
        "[[stage]]\nsent = 'A'",
        "[[stage]]\nsend = 'A'\ngraph = 'A'",
        "[[stage]]\ngraph = 'C'",
        "[[stage]]\nsum = 'U'",
        "[[stage]]\nsum = { a = 'A1 + B1', b = 'B2' }",
        "[[stage]]\nsum = { a = 'A', b = 'B\u{2019}' }",
        "[[stage]]\nsend = 'U'",
        "[[stage]]\nsend = 'A'\neither_order = true",
        "[[stage]]\ngraph = 'A'\nchannel = [[1]]",
        "[[stage]]\nsend = 'A1'\nchannel = [[1], [0.5, 0.5]]",
        "[[stage]]\nsend = 'A'\nchannel = [[1], [1]]",
        "[[stage]]\nsend = 'A1'\nchannel = [[1], [0.9]]",
        "[[stage]]\nsend = 'A1'\nchannel = [[2, -1], [0, 1]]",
        "[[stage]]\nsend = 'A'\n[claimed]\nr1 = 'rate(s)'\nr2 = 0",
        "stage = { send = 'A' }\nmaps.A = { of = 'A', table = { image = 0 } }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A', table = [] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'U', table = [{ values = 0, image = 1 }, { image = 0 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = { values = 0, image = 1 } }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A', table = [{ values = 0, image = 1 }, { image = 0 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = [{ values = 0, image = 1 }, { values = 0, image = 0 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = [{ values = 'x', image = 1 }, { image = 0 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = [{ image = 0 }, { values = 0, image = 1 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = [{ values = 0, image = [1, 1] }, { image = 0 }] }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', table = { image = -1 } }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', modulo = 4, table = { image = 0 } }",
        "stage = { send = 'f' }\nmaps.f = { of = 'A1', modulo = 3, table = { image = 3 } }",
        "stage = { sum = { a = 'f', b = 'B1' } }\nmaps.f = { of = 'A1', modulo = 3, table = { image = 0 } }",
    ];
    let claim = "[[claim]]\nsource = 'crossed'\nclaim = 'H(A) == 2'\n";
    let claims = [
        "title = 'x'".to_owned(),
        claim.repeat(2),
        format!("{claim}expect = 'false'"),
        format!("{claim}parameters = 'n=2'"),
        claim.replace("crossed", "crosed"),
    ];
    let twice =
        of_files("s.toml", "rates crossed --scheme s.toml --scheme s.toml", &["id = 'km'\n[[stage]]\nsend = 'A'"]);
    insta::assert_snapshot!(
        twice
            + &of_files("s.toml", "rates crossed --scheme s.toml", &schemes)
            + &of_files("c.toml", "check c.toml", &claims)
    );
}

#[cfg(feature = "plot")]
#[test]
fn pictures() {
    let commands = of_commands(&[
        "rates crossed --plot x.svg",
        "rates crossed p=0..1 --plot x.jpg",
        "rates ternary p=0..1 zeta=0..1/2 --plot x.svg",
        "rates elementwise m=1..20 p=0..1 --plot x.svg",
        "eval crossed p=0,1 H(A) --plot x.svg --log-x",
        "eval crossed p=0..1 0 --plot x.svg --log-y",
        "figures fig9",
    ]);
    let figure = |rest: &str| format!("source = 'crossed'\nparameters = 'p=0..1'\n{rest}");
    let figures = [
        figure(""),
        figure("kind = 'region'"),
        figure("[[curve]]\nlabel = 'x'"),
        figure("[[curve]]\nrate = 'kmm'"),
        figure("families = 'p=1'\n[[curve]]\nrate = 'km'"),
    ];
    let own_source = Folder::new()
        .with("t.csv", "a,b,p\n0,0,1\n")
        .with("t.toml", "source = 't.csv'\nkind = 'region'")
        .with("fig3.toml", "source = 'crossed'\nkind = 'region'");
    let clashes = refusal(&own_source, "figures t.toml --out .") + &refusal(&own_source, "figures fig3 fig3.toml");
    insta::assert_snapshot!(commands + &of_files("f.toml", "figures f.toml", &figures) + &clashes);
}
