//! Sizes, type, labels and pens, in each format.

use approx::assert_abs_diff_eq;
use itertools::Itertools;
use resvg::{tiny_skia, usvg};

use super::curves;
use crate::support::{Folder, h};

/// A folder with the files of a small figure, which has more `keys` and the given `curves`.
fn drawn(keys: &str, curves: &str) -> Folder {
    let folder = Folder::new()
        .with("f.toml", format!("source = 'crossed'\nparameters = 'p=0..1:5'\nwidth = '2.5in'\n{keys}\n{curves}"));
    folder.output("figures f.toml --out .");
    folder
}

fn bytes(folder: &Folder, name: &str) -> String {
    String::from_utf8_lossy(&std::fs::read(folder.path(name)).unwrap()).into_owned()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

/// The points of each plot in pgfplots code.
fn plots(code: &str) -> Vec<Vec<[f64; 2]>> {
    let point =
        |text: &str| text.trim_matches(['(', ')']).split(',').map(|x| x.parse().unwrap()).collect_array().unwrap();
    let lists = code.split("coordinates {").skip(1).map(|rest| rest.split_once('}').unwrap().0);
    lists.map(|list| list.split_whitespace().map(point).collect()).collect()
}

#[test]
fn each_format_has_the_printed_size() {
    let folder = Folder::new();
    let draw = |name: &str, size: &str| {
        folder.output(&format!("eval crossed p=0..1:3 p --plot {name} --size {size}"));
        bytes(&folder, name)
    };
    for (size, inches) in [("3.5inx2.6in", [3.5, 2.6]), ("5.08x7.62cm", [2.0, 3.0]), ("216.81ptx50.8mm", [3.0, 2.0])] {
        let pdf = draw("x.pdf", size);
        for (points, inches) in between(&pdf, "/MediaBox [0 0 ", "]").split(' ').zip_eq(inches) {
            assert_abs_diff_eq!(points.parse::<f64>().unwrap(), 72.0 * inches, epsilon = 0.01);
        }
        // pdflatex warns of a version above 1.5, and of a second page group on a page.
        assert!(pdf.starts_with("%PDF-1.4") && !pdf.contains("/Group"));
    }
    assert!(draw("x.svg", "3.5inx2.6in").contains(r#"width="3.5in" height="2.6in""#));
    assert!(draw("x.tex", "200ptx150pt").contains("rectangle ++(200pt,150pt);"));
    draw("x.png", "2inx1.5in");
    let png = png::Decoder::new(std::fs::File::open(folder.path("x.png")).unwrap()).read_info().unwrap();
    assert_abs_diff_eq!(
        f64::from(png.info().width) / f64::from(png.info().pixel_dims.unwrap().xppu),
        0.0508,
        epsilon = 1e-5
    );
}

#[test]
fn text_is_printed_at_the_font_size() {
    for (keys, points) in [("", 8.0), ("font_size = 10", 10.0)] {
        let folder = drawn(keys, "[[curve]]\nvalue = 'p'");
        let svg = folder.read("f.svg");
        let [view, scale] = [("viewBox=\"0 0 ", " "), ("matrix(", " ")]
            .map(|(start, end)| between(&svg, start, end).parse::<f64>().unwrap());
        assert_abs_diff_eq!(2048.0 * scale / view * 2.5 * 72.27, points, epsilon = 1e-3);
        assert!(folder.read("f.tex").contains(&format!("\\fontsize{{{points}}}")));
    }
}

#[test]
fn an_svg_needs_no_font_to_look_like_the_png() {
    let folder =
        drawn("math = true\ntitle = 'AVfi שלום $\\mathbf{A}^\\top\\mathcal{X}_{\\rm KM}$'", "[[curve]]\nvalue = 'p'");
    let mut reader = png::Decoder::new(std::fs::File::open(folder.path("f.png")).unwrap()).read_info().unwrap();
    let mut expected = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut expected).unwrap();
    let tree = usvg::Tree::from_str(&folder.read("f.svg"), &usvg::Options::default()).unwrap();
    let (mut pixmap, scale) = (tiny_skia::Pixmap::new(frame.width, frame.height).unwrap(), 600.0 / 96.0);
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixmap.as_mut());
    // The title is in the top tenth.
    let pairs = pixmap.pixels().iter().zip(expected.chunks(3)).take(pixmap.pixels().len() / 10);
    let pairs = pairs.map(|(own, expected)| [own.red(), expected[0]]).collect_vec();
    let inked = pairs.iter().filter(|[_, expected]| *expected < 128).count();
    let differing = pairs.iter().filter(|[own, expected]| own.abs_diff(*expected) > 128).count();
    assert!(inked > 3000 && differing < inked / 100, "{differing} of {inked}");
}

#[test]
fn dollars_are_mathematics_only_on_request() {
    let curve = "[[curve]]\nrate = 'km'\nlabel = '$R_{\\rm KM}$ \\$5 & 7%'";
    let (with, without) = (drawn("math = true", curve), drawn("", curve));
    assert!(with.read("f.tex").contains(r"\addlegendentry{\strut{$R_{\rm KM}$ \$5 \& 7\%}}"));
    assert!(without.read("f.tex").contains(r"\$R\_\{\textbackslash{}rm KM\}\$ \textbackslash{}\$5 \& 7\%}"));
    // Each run of glyphs has its scale and its baseline: R, then K and M smaller and lower, and then the text.
    let svg = with.read("f.svg");
    let runs = svg.split_once("7%</title>").unwrap().1.split("matrix(").skip(1);
    let runs =
        runs.map(|run| run.split([' ', ')']).take(6).map(|x| x.parse::<f64>().unwrap()).collect_vec()).collect_vec();
    assert_eq!(runs.len(), 4);
    assert!(runs[1][0] < 0.8 * runs[0][0] && runs[1][5] > runs[0][5] && runs[3][5] == runs[0][5]);
    assert!(drawn("math = true\ntitle = '$\\mathbb{F}_q$'", curve).read("f.tex").contains(r"\providecommand{\mathbb}"));
}

#[test]
fn a_label_is_drawn_as_it_is_given() {
    let long = "x".repeat(90);
    let folder = drawn(
        &format!("x_label = '{long}'\ny_label = ''"),
        "[[curve]]\nrate = 'hk'\nlabel = 'my  bound'\n[[curve]]\nrate = 'graph'\n[[curve]]\nrate = 'sw'\nlabel = ''",
    );
    let svg = folder.read("f.svg");
    let texts = svg.split("<title>").skip(1).map(|rest| rest.split_once("</title>").unwrap().0);
    assert_eq!(
        texts.filter(|text| text.parse::<f64>().is_err()).collect_vec(),
        [&long, "my  bound", "graph (converse)"]
    );
    assert_eq!(between(&svg, &long, "<title>").matches("<use").count(), 90);
}

#[test]
fn a_notice_says_where_a_text_may_not_be_what_was_meant() {
    let file = b"source = 'crossed'\nkind = 'region'\nonly = 'sw'\nwidth = '2in'\ntitle = 'K\xf6rner $R_1$'";
    let folder = Folder::new().with("f.toml", file);
    let notices = folder.run("figures f.toml --out .").err;
    assert!(notices.contains("read as Windows-1252") && notices.contains("`math = true`"), "{notices}");
    assert!(folder.read("f.svg").contains("<title>Körner $R_1$<"));
}

#[test]
fn a_curve_has_the_pen_that_is_chosen() {
    let chosen = "[[curve]]\nvalue = 'p'\ncolour = 'red'\ndash = 'dotted'\nmarker = 'none'\n\
                  [[curve]]\nvalue = '1-p'\ncolor = '#123456'\ndash = 'none'\nmarker = 'triangle'";
    let folder = drawn("legend = 'none'", chosen);
    let (svg, code) = (folder.read("f.svg"), folder.read("f.tex"));
    assert_eq!((curves(&svg).len(), svg.matches("#FF0000").count()), (1, 1));
    assert!(!svg.contains("stroke-dasharray=\"none\"") && !code.contains("addlegendentry"));
    let corners = svg.lines().filter(|line| line.contains("fill=\"#123456\"")).map(|line| line.matches(',').count());
    assert_eq!(corners.dedup().collect_vec(), [3]);
    assert!(
        code.contains("color=cFF0000") && code.contains("mark=triangle*") && code.contains("{c123456}{HTML}{123456}")
    );
}

fn code_of(command: &str) -> String {
    let folder = Folder::new();
    folder.output(&format!("{command} --plot x.tex"));
    folder.read("x.tex")
}

#[test]
fn no_two_curves_of_several_families_look_alike() {
    // km decodes for l = 1 only.
    let code = code_of("rates crossed m=2 l=1,2,3 p=0.1..0.9:5 --only sw,km");
    let lines = code.lines().filter(|line| line.starts_with(r"\addplot") && !line.contains("only marks"));
    assert_eq!(lines.unique().count(), 6);
    assert!(code.contains("{km}") && code.contains("{km (undecodable)}"));

    // More curves than dashes.
    let code = code_of(&format!("eval crossed m=2,4 p=0..1:3 {}", (1..=10).map(|k| format!("{k}*m*p")).join(" ")));
    let lines = code.lines().filter(|line| line.starts_with(r"\addplot") && !line.contains("only marks"));
    let marks = code.lines().filter(|line| line.starts_with(r"\addplot") && line.contains("only marks"));
    assert_eq!(lines.zip(marks).unique().count(), 20);
}

#[test]
fn a_figure_file_labels_and_colours_what_its_families_draw() {
    let code = drawn("", "[[curve]]\nvalue = 'H(A|B)'").read("f.tex");
    assert!(code.contains("Value (entropies in bits)"), "{code}");

    let head = "kind = 'region'\nsource = 'crossed'\nparameters = 'p=1/10'\nfamilies = ['m=2', 'm=4']\n";
    let folder = Folder::new().with("f.toml", format!("{head}[[region]]\ncolour = ['#123456', '#ABCDEF']"));
    folder.output("figures f.toml --out .");
    let picture = folder.read("f.svg").to_uppercase();
    assert!(picture.contains("#123456") && picture.contains("#ABCDEF"));

    let endless = "source = 'crossed'\nparameters = 'p=0..1'\nfamilies = ['m=4..inf']\n[[curve]]\nrate = 'sw'";
    let ran = Folder::new().with("f.toml", endless).run("figures f.toml");
    assert!(ran.status == 2 && ran.err.contains("m=4..inf"), "{}", ran.err);
}

#[test]
fn the_legend_gives_the_status_of_a_row_without_values() {
    let code = code_of("rates crossed m=2 p=0.1..0.9:3 --only sw,km-norm,a-alone");
    assert!(code.contains("km-norm (inapplicable)") && code.contains("a-alone (undecodable)"), "{code}");
}

#[test]
fn the_axes_show_what_lies_between_the_points() {
    // The peak is at p = 1/200, and no point of the grid is above 0.28.
    let code = code_of("eval crossed p=0..1/2:51 200*p*(1-p)^199");
    assert!(between(&code, "ymax=", ",").parse::<f64>().unwrap() > 0.995f64.powi(199));
    assert!(plots(&code_of("eval crossed p=0.999..1:11 h(p) --log-x"))[0].len() >= 11);
}

#[test]
fn pgfplots_code_holds_the_data_within_the_limits() {
    let folder = Folder::new();
    folder.output("rates crossed p=0..1:11 --only sw --plot x.tex --x-limits 0..0.01 --y-limits 1..3");
    let code = folder.read("x.tex");
    assert!(code.contains("xmin=0, xmax=0.01,") && code.contains("ymin=1, ymax=3,"));
    let curve = &plots(&code)[0];
    assert!(curve.len() >= 11);
    curve.iter().for_each(|&[p, rate]| assert_abs_diff_eq!(rate, 2.0 * (1.0 + h(p)), epsilon = 1e-5));
    // TeX's numbers end at 16384 points, so what is far outside the frame must be cut off.
    folder.output("eval crossed p=0..1:11 10^9*p --plot x.tex --y-limits 0..1");
    assert!(plots(&folder.read("x.tex"))[0].iter().all(|[_, y]| *y < 1.1));
}

#[test]
fn the_legend_goes_where_it_is_told() {
    let folder = Folder::new();
    let side = |place: &str| {
        folder.output(&format!("eval crossed p=0..1:3 1-p --plot x.svg --legend {place}"));
        let svg = folder.read("x.svg");
        let frame =
            between(&svg, "clipPath id=\"frame-", "\"").split('-').map(|x| x.parse::<f64>().unwrap()).collect_vec();
        let entry = svg.split_once("<title>1-p").unwrap().0.rsplit_once("translate(").unwrap().1;
        let at = entry.split([' ', ')']).take(2).map(|x| x.parse::<f64>().unwrap()).collect_vec();
        // -1 is before the frame, 0 and 1 are its halves, and 2 is beyond it.
        [0, 1].map(|i| (2.0 * (at[i] - frame[i]) / (frame[i + 2] - frame[i])).floor().clamp(-1.0, 2.0) as i32)
    };
    assert_eq!(["below", "above"].map(|place| side(place)[1]), [2, -1]);
    assert_eq!(["right", "top-left", "bottom-right"].map(side), [[2, 0], [0, 0], [1, 1]]);
    // The line falls from the top left to the bottom right.
    assert_eq!(side("inside"), [1, 0]);
}

#[test]
fn no_file_is_written_until_all_can_be_and_a_paper_is_never_replaced() {
    let paper = "\\documentclass{article}";
    let folder = Folder::new().with("region.tex", paper);
    for line in ["figures km-weight region --out .", "region crossed --plot region.tex"] {
        assert!(folder.run(line).err.contains("would replace the LaTeX document"));
    }
    assert_eq!((folder.read("region.tex"), std::fs::read_dir(folder.path("")).unwrap().count()), (paper.to_owned(), 1));
}

#[test]
fn mistakes_in_the_look_of_a_picture() {
    let folder = Folder::new();
    let refusal = |folder: &Folder, line: &str| {
        let ran = folder.run(line);
        assert_eq!(ran.status, 2, "{line}");
        ran.err
    };
    let options = [
        "--size 3x2",
        "--size 0inx2in",
        "--size 1inx1in --font-size 30",
        "--font-size 1pt",
        "--x-limits 2..3",
        "--y-limits 1..0",
        "--y-limits 0..1 --log-y",
        "--legend top-rigth",
        "--map",
        "m=2,4 H(B) --map",
    ];
    let commands = options.map(|option| {
        format!("{option}\n{}", refusal(&folder, &format!("eval crossed p=0..1:3 H(A) {option} --plot x.svg")))
    });
    let keys = [
        r"title = '$x'",
        r"title = '$\input{x}$'",
        r"title = '$\frac{a}$'",
        r"title = '$x_1_2$'",
        r"title = '$\left(x$'",
        r"title = '$x}$'",
        r"title = '$50%$'",
        r#"title = "$R_{\rm KM}$""#,
        r#"title = "$\alpha$""#,
        "y_limits = [1, 2, 3]",
        "only = 'sw'",
        "kind = 'map'\nfamilies = 'm=2'",
        "[[curve]]\nrate = 'sw'\ncolour = 'reddish'",
        "[[curve]]\nrate = 'sw'\ndash = 'none'\nmarker = 'none'",
    ];
    let files = keys.map(|keys| {
        let file = format!("source = 'crossed'\nparameters = 'p=0..1'\nmath = true\n{keys}\n[[curve]]\nrate = 'km'");
        refusal(&Folder::new().with("f.toml", file), "figures f.toml")
    });
    insta::assert_snapshot!(commands.iter().chain(&files).join("\n"));
}
