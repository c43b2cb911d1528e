//! Maps, and several regions in one picture.

use approx::assert_abs_diff_eq;
use itertools::Itertools;
use sumrate::{Axes, Figure, Picture, Rows, Scheme, Source, Study};

use super::curves;
use crate::support::{Folder, h, json, project};

fn crossed() -> Study {
    Study::new(Source::builtin("crossed").unwrap())
}

fn map(study: &Study, settings: &[&str], only: &[&str]) -> Picture {
    Figure::map_of_rates(&study.sweep(settings).unwrap(), &Rows::only(only), Axes::default()).unwrap().draw().unwrap()
}

fn rows(data: &str) -> Vec<Vec<&str>> {
    data.lines().skip(1).map(|row| row.split(',').collect()).collect()
}

#[test]
fn the_committed_map_follows_the_closed_forms_of_example_one() {
    let data = std::fs::read_to_string(project("figures/best-scheme.csv")).unwrap();
    let mut winners = Vec::new();
    for row in rows(&data) {
        let [p, m, value] = [0, 1, 3].map(|column| row[column].parse::<f64>().unwrap());
        let (sw, km) = (m * (1.0 + h(p)), 2.0 * m * h(p) + 2.0 * (1.0 - (1.0 - p).powf(m)));
        winners.extend(row[2].split(' ').next());
        match winners[winners.len() - 1] {
            "sw" => assert!((value - sw).abs() < 1e-9 && sw < km),
            "km" => assert!((value - km).abs() < 1e-9 && km < sw),
            _ => assert!(value < sw.min(km) + 1e-9),
        }
    }
    assert!(["km", "km-first", "parity-first", "sw", "z6"].iter().all(|id| winners.contains(id)));
}

#[test]
fn a_map_tells_a_tie_from_a_difference_that_no_float_shows() {
    // A + B has the entropy h(p) for each entry, so km-sum needs 2·h(p) and sw needs 1 + h(p). They meet at p = 1/2 only.
    let study = Study::new(Source::builtin("elementwise").unwrap()).function("A + B").unwrap();
    let picture = map(&study, &["m=1,2", "p=1/4,1/2,1/2+10^-20"], &["sw", "km-sum"]);
    let best = rows(picture.data()).into_iter().filter(|row| row[1] == "1").map(|row| row[2]).collect_vec();
    assert_eq!(best, ["km-sum", "sw km-sum", "km-sum"]);
    assert!(picture.svg().unwrap().contains("<title>sw = km-sum</title>"));
}

#[test]
fn a_scheme_that_does_not_decode_never_wins_and_one_that_is_skipped_casts_doubt() {
    let folder = Folder::new().with("s.toml", "id = 'half'\n[[stage]]\nsend = 'A1'");
    let study = crossed().scheme(Scheme::open(folder.path("s.toml")).unwrap()).unwrap();
    assert!(rows(map(&study, &["m=2,4", "p=1/4,1/2"], &["sw"]).data()).iter().all(|row| row[2] == "sw"));
    assert!(map(&crossed(), &["m=2,4", "p=1/4,1/2"], &["km-sum"]).svg().unwrap().contains("no scheme is achievable"));
    // A forced engine cannot visit 2^64 pairs, and gives no bounds.
    let forced = crossed().engine(sumrate::Engine::Sliced);
    let picture = map(&forced, &["m=2,32", "p=1/4,1/2"], &["sw", "km"]);
    assert!(rows(picture.data()).iter().all(|row| row[5].contains("km") == (row[0] == "32")), "{}", picture.data());
    assert!(picture.svg().unwrap().contains("skipped"));
}

#[test]
fn a_map_computes_converses_only_on_request() {
    let has_converses = |option: &str| {
        let rates = json(&format!("rates elementwise m=1,2 p=1/4,1/2 --map --plot x.svg {option}"));
        rates["results"].as_array().unwrap().iter().any(|row| row["kind"] == "converse")
    };
    assert_eq!(["", "--all", "--only sw,hk"].map(has_converses), [false, true, true]);
}

#[test]
fn the_cells_of_a_heat_map_lie_at_their_parameters() {
    let folder = Folder::new();
    folder.output("eval crossed m=2,4 p=0..1:3 m/p --map --plot x.tex");
    let code = folder.read("x.tex");
    let colour_of = |cell: &str| code.split_once(cell).unwrap().0.rsplit_once("filldraw[c").unwrap().1[..6].to_owned();
    // The rows are m = 2 and m = 4. The values are 4, 2 and 8, 4; at p = 0 there is none.
    let [four, two, eight, four_again] = [
        "(axis cs:0.25,-0.5) rectangle (axis cs:0.75,0.5)",
        "(axis cs:0.75,-0.5) rectangle (axis cs:1,0.5)",
        "(axis cs:0.25,0.5) rectangle (axis cs:0.75,1.5)",
        "(axis cs:0.75,0.5) rectangle (axis cs:1,1.5)",
    ]
    .map(colour_of);
    let green = |colour: &str| u8::from_str_radix(&colour[2..4], 16).unwrap();
    assert!(green(&two) < green(&four) && green(&four) < green(&eight) && four == four_again);
    assert!(!code.contains("(axis cs:0,") && code.contains("no value") && code.contains("yticklabels={{2},{4}}"));
}

#[test]
fn a_map_on_a_logarithmic_axis_is_sampled_on_it() {
    let file = "kind = 'map'\nsource = 'crossed'\nparameters = 'm=2,4 p=1e-4..1e-1:4'\nlog_x = true\nwidth = '2in'\n[[curve]]\nvalue = 'H(A|B)'";
    let folder = Folder::new().with("f.toml", file);
    folder.output("figures f.toml --out .");
    let data = folder.read("f.csv");
    let cells =
        rows(&data).into_iter().map(|row| [0, 1, 2].map(|column| row[column].parse::<f64>().unwrap())).collect_vec();
    assert_eq!(cells.iter().take(4).map(|cell| cell[0]).collect_vec(), [1e-4, 1e-3, 1e-2, 1e-1]);
    cells.into_iter().for_each(|[p, m, value]| assert_abs_diff_eq!(value, m * h(p), epsilon = 1e-10));
}

#[test]
fn a_list_gives_a_region_for_each_value() {
    let line = "region elementwise m=1 p=1/10,1/4 --function A+B --only km-sum,hk";
    let regions = json(line);
    for (region, p) in regions["regions"].as_array().unwrap().iter().zip_eq([0.1, 0.25]) {
        assert_abs_diff_eq!(region["inner"][0][0].as_f64().unwrap(), h(p), epsilon = 1e-14);
        assert_eq!(region["meets"], true);
    }
    let folder = Folder::new();
    folder.output(&format!("{line} --plot x.svg"));
    let svg = folder.read("x.svg");
    assert!(curves(&svg).len() == 4 && svg.contains("p = 1/10<") && svg.contains("p = 1/4<"));
}

#[test]
fn a_figure_file_sets_regions_side_by_side() {
    let file = "kind = 'region'\nsource = 'crossed'\nparameters = 'm=2 p=1/2'\nwidth = '3in'\n\
                [[region]]\nonly = 'sw'\nlabel = 'both'\n[[region]]\nonly = 'km'\nlabel = 'sums'\ncolour = 'red'";
    let folder = Folder::new().with("f.toml", file);
    folder.output("figures f.toml --out .");
    let expected = ["both,inner,2.00000000000,2.00000000000,sw,bits", "sums,inner,2.75000000000,2.75000000000,km,bits"];
    assert_eq!(folder.read("f.csv").lines().filter(|row| row.contains("inner")).collect_vec(), expected);
    assert!(folder.read("f.svg").contains("#FF0000"));
}
