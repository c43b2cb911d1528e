//! Files of each released format still open. They use every key, and must never be edited.

use crate::support::{h, json, row, value};

#[test]
fn a_model_and_schemes_of_format_1_open() {
    let rates = json("rates @/format-1/model.toml --scheme @/format-1/scheme.toml --scheme @/format-1/claimed.toml");
    // The channel's output is independent of its input; then B costs 3 bits, A + B costs h + 2 twice, and the graph nothing.
    approx::assert_abs_diff_eq!(value(&rates, "everything"), 3.0 + 2.0 * (h(0.25) + 2.0), epsilon = 1e-12);
    approx::assert_abs_diff_eq!(value(&rates, "claimed"), 2.0 * (h(0.25) + 2.0), epsilon = 1e-12);
    assert_eq!([&row(&rates, "everything")["status"], &row(&rates, "claimed")["status"]], ["achievable", "unproven"]);
}

#[test]
fn claims_of_format_1_open() {
    let findings = json("check @/format-1/claims.toml");
    assert_eq!([&findings["results"][0]["status"], &findings["results"][1]["status"]], ["proved", "fails"]);
}

#[cfg(feature = "plot")]
#[test]
fn a_figure_of_format_1_opens() {
    let folder = crate::support::Folder::new();
    folder.output("figures @/format-1/figure.toml --out .");
    assert!(folder.read("figure.csv").contains("\n2,0.5,6.00000000000,achievable,1.00000000000,bits\n"));
    assert!(folder.read("figure.svg").contains("binary entropy (for scale)"));
}
