//! The figures: their data against closed forms, and the committed files against a fresh run.

mod maps;
mod printing;

use std::collections::HashMap;

use approx::assert_relative_eq;
use itertools::Itertools;

use crate::support::{Folder, h, project};

fn data(name: &str) -> Vec<HashMap<String, f64>> {
    let mut reader = csv::Reader::from_path(project(&format!("figures/{name}.csv"))).unwrap();
    let names = reader.headers().unwrap().clone();
    let numbers = |record: csv::StringRecord| {
        names.iter().zip(&record).filter_map(|(name, cell)| Some((name.to_owned(), cell.parse().ok()?))).collect()
    };
    let rows = reader.records().map(|record| numbers(record.unwrap())).collect_vec();
    assert!(rows.len() > 40);
    rows
}

fn without_the_envelope(data: &str) -> Vec<Vec<&str>> {
    let column = data.split([',', '\n']).position(|name| name == "envelope");
    let rows = data.lines().filter(|row| !row.contains(",outer,"));
    rows.map(|row| row.split(',').enumerate().filter(|(own, _)| Some(*own) != column).map(|(_, cell)| cell).collect())
        .collect()
}

#[test]
fn the_companions_show_the_optimum_and_a_bound_below_every_scheme() {
    // B is a function of A, and D has two free entries over F_3. For many rows they are all but uniform.
    for row in data("fig3-optimal") {
        assert!(row["a-alone"] < row["sw"].min(row["km-columns"]));
        if row["m"] == 100.0 && row["p"] > 0.2 {
            assert_relative_eq!(row["a-alone"], 2.0 * 3f64.log2(), max_relative = 1e-9);
        }
    }
    for row in ["top-left", "top-right", "bottom"].into_iter().flat_map(|panel| data(&format!("fig4-envelope-{panel}")))
    {
        let mut schemes = row.iter().filter(|(name, _)| !["m", "p", "function"].contains(&name.as_str()));
        assert!(schemes.all(|(_, rate)| *rate >= row["envelope"]) && row["envelope"] >= row["function"] - 1e-4);
    }
    // For AND, Slepian–Wolf is optimal up to the golden ratio.
    for row in data("fig4-envelope-top-right").into_iter().filter(|row| (0.001..0.618).contains(&row["p"])) {
        assert_relative_eq!(row["envelope"], 1.0 + h(row["p"]), max_relative = 1e-9);
    }
}

#[test]
#[ignore = "checks that generated files are fresh; `.ci/run` runs it"]
fn the_committed_figures_are_current() {
    let folder = Folder::new();
    assert_eq!(folder.output("figures --out .").lines().count(), 16);
    for entry in std::fs::read_dir(folder.path("")).unwrap().map(Result::unwrap) {
        let (name, bytes) = (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap());
        match name.rsplit('.').next().unwrap() {
            "png" => assert!(bytes.starts_with(b"\x89PNG")),
            "pdf" => assert!(bytes.starts_with(b"%PDF") && bytes.windows(6).any(|window| window == b"DejaVu")),
            "tex" => assert!(bytes.ends_with(b"\\end{tikzpicture}}%\n")),
            // The last digit of the envelope may differ between machines, and so may the points that are added.
            "svg" if name.contains("envelope") || name == "regions.svg" => assert!(bytes.starts_with(b"<svg")),
            "csv" if name.contains("envelope") || name == "regions.csv" => {
                let committed = std::fs::read_to_string(project("figures").join(&name)).unwrap();
                let [fresh, old] = [std::str::from_utf8(&bytes).unwrap(), &committed].map(without_the_envelope);
                assert!(
                    fresh[0] == old[0] && fresh.iter().filter(|row| old.contains(row)).count() * 10 >= 9 * old.len(),
                    "{name}"
                );
            }
            _ => assert!(
                std::fs::read(project("figures").join(&name)).unwrap() == bytes,
                "{name} is stale: run `sumrate figures`"
            ),
        }
    }
}

#[test]
fn figure_4_top_left_follows_example_one() {
    for row in data("fig4-top-left") {
        let p = row["p"];
        assert_relative_eq!(row["km"], 4.0 * h(p) + 2.0 * (1.0 - (1.0 - p).powi(2)), max_relative = 1e-9);
        assert_relative_eq!(row["sw"], 2.0 * (1.0 + h(p)), max_relative = 1e-9);
    }
}

#[test]
fn figures_2_and_3_follow_their_closed_forms() {
    for row in data("fig2") {
        assert_relative_eq!(row["2*H(U,V)"], 2.0 * row["m"] * row["l"] * h(row["p"]), max_relative = 1e-7);
    }
    for row in data("fig3") {
        assert_relative_eq!(row["sw"], row["m"] * (h(0.4) + 0.6 + h(row["p"])), max_relative = 1e-9);
    }
}

#[test]
fn patch_lies_between_the_converse_and_its_bound_on_true_products() {
    for row in data("true-products") {
        let (p, converse) = (row["p"], row["max(rate(hk), rate(overlap))"]);
        // At m = 4 and l = 2 the bound is 2·H(E) + 2·m·l·ρ + l(l + 1), where ρ is the probability that a row differs.
        let bound = 16.0 * h(p) + 16.0 * (1.0 - (1.0 - p).powi(2)) + 6.0;
        assert!(16.0 * h(p) <= converse + 1e-9 && converse <= row["patch"] && row["patch"] <= bound);
        assert_relative_eq!(row["sw"], 8.0 * (1.0 + h(p)), max_relative = 1e-9);
    }
}

#[test]
fn the_ratio_of_corollary_5_follows_the_mean_rank_of_a_vector() {
    for row in data("cor5-ratio").into_iter().filter(|row| row["l"] == 1.0) {
        assert_relative_eq!(row["rate(hk)/rate(side-info)"], 2.0 / (1.0 - row["q"].powi(-2)), max_relative = 1e-10);
    }
}

/// The points of each curve, in tenths of a pixel.
fn curves(svg: &str) -> Vec<Vec<(i32, i32)>> {
    let inside = svg.split("clip-path").nth(1).unwrap().split("</g>\n</g>").next().unwrap();
    let lists = inside
        .split("stroke-dasharray")
        .skip(1)
        .map(|group| group.split("points=\"").nth(1).unwrap().split('"').next().unwrap());
    lists
        .map(|list| {
            list.split_whitespace()
                .map(|point| point.split(',').map(|x| x.parse().unwrap()).collect_tuple().unwrap())
                .collect()
        })
        .collect()
}

#[test]
fn a_plot_of_all_rows_leaves_out_those_that_repeat_another() {
    let folder = Folder::new();
    folder.output("rates crossed p=1/4,1/2 --plot all.svg --size 3.5inx2.6in");
    let svg = folder.read("all.svg");
    assert!(svg.contains("<title>km<") && svg.contains("<title>envelope (converse)<") && !svg.contains("km-recursive"));
}

#[test]
fn a_jump_leaves_a_gap_and_not_a_spike() {
    // HG(A|Y) is 2 strictly inside the range, 1 at p = 0, and 0 at p = 1.
    let folder = Folder::new();
    folder.output("eval elementwise p=0..1 HG(A|Y) --plot jump.svg");
    let curves = curves(&folder.read("jump.svg"));
    assert_eq!(curves.len(), 1);
    assert!(curves[0].iter().map(|(_, y)| y).all_equal());
}

#[test]
fn zero_on_a_log_axis_and_an_undefined_point_leave_gaps() {
    let folder = Folder::new();
    folder.output("eval crossed p=0..1 (1-h(p))^2 --plot zero.svg --log-y");
    folder.output("eval crossed p=0..1 1/(1-2*p) --plot pole.svg");
    assert_eq!(["zero.svg", "pole.svg"].map(|name| curves(&folder.read(name)).len()), [2, 2]);
}

#[test]
fn a_pdf_with_several_fonts_has_the_same_bytes_in_every_run() {
    let figure = "source = 'crossed'\nparameters = 'p=0..1:3'\nmath = true\ntitle = '$x \\mathbf{A} \\mathcal{D}$'\n\
                  [[curve]]\nvalue = 'p'";
    let folder = Folder::new().with("fonts.toml", figure);
    let draw = |_| {
        folder.output("figures fonts.toml --out . --size 2in");
        std::fs::read(folder.path("fonts.pdf")).unwrap()
    };
    assert!((0..3).map(draw).all_equal());
}

#[test]
fn labels_stay_text_and_the_bytes_repeat() {
    let folder = Folder::new().with("s.toml", "id = '<b>&\"x'\n[[stage]]\nsend = 'A'");
    for name in ["one.svg", "one.png", "two.png", "one.pdf", "two.pdf"] {
        folder.output(&format!("rates crossed m=2,4 p=0..1:5 --only km --scheme s.toml --plot {name}"));
    }
    assert!(
        folder.read("one.svg").contains("&lt;b&gt;&amp;&quot;x (undecodable)")
            && folder.read("one.svg").contains("m = 4")
    );
    for kind in ["png", "pdf"] {
        assert!(
            ["one", "two"]
                .iter()
                .map(|name| std::fs::read(folder.path(&format!("{name}.{kind}"))).unwrap())
                .all_equal()
        );
    }
}
