//! A user's name wins over a built-in one, and the built-in schemes keep their own meanings.

use crate::support::{Folder, h, json, output, row, value};

#[test]
fn a_definition_hides_a_variable_but_not_from_the_built_in_schemes() {
    let plain = json("eval crossed m=4 H(WS) rate(km) rate(ah-max)");
    let ran = Folder::new()
        .run("eval crossed m=4 H(U) H(D) H(A1) H(WS) rate(km) rate(ah-max) --let U=A --let W=B --let D=[A;A] --let A1=0 --format json");
    let hidden = serde_json::from_str(&ran.out).unwrap();
    assert_eq!(["H(U)", "H(D)", "H(A1)"].map(|id| value(&hidden, id)), [4.0, 4.0, 0.0]);
    for id in ["H(WS)", "rate(km)", "rate(ah-max)"] {
        assert_eq!(row(&hidden, id), row(&plain, id));
    }
    assert!(ran.err.contains("your `U` hides the built-in variable"));
}

#[test]
fn a_parameter_may_have_the_name_of_a_variable_or_of_an_index_in_a_built_in_scheme() {
    let model =
        output("list elementwise").replace("[parameters]", "[parameters]\nY = 0\nj = 5\nn = 7").replace(", j)", ", k)");
    let folder = Folder::new().with("m.toml", model.replace("j = 1:l", "k = 1:l"));
    let (mine, plain) = (folder.json("eval m.toml H(Y*A) rate(km-columns)"), json("eval elementwise rate(km-columns)"));
    assert_eq!((value(&mine, "H(Y*A)"), value(&mine, "rate(km-columns)")), (0.0, value(&plain, "rate(km-columns)")));
}

#[test]
fn a_scheme_takes_the_place_of_a_built_in_row_and_gains_stay_over_slepian_wolf() {
    let scheme = |id: &str| format!("id = '{id}'\n[[stage]]\nsum = {{ a = 'A', b = 'B' }}");
    let folder = Folder::new().with("a.toml", scheme("sw")).with("b.toml", scheme("hk"));
    let rates = folder.json("rates elementwise m=1 --function A+B --scheme a.toml --scheme b.toml");
    for id in ["sw", "hk"] {
        assert_eq!(rates["results"].as_array().unwrap().iter().filter(|row| row["id"] == id).count(), 1);
        assert_eq!(row(&rates, id)["status"], "achievable");
        approx::assert_abs_diff_eq!(value(&rates, id), 2.0 * h(0.1), epsilon = 1e-14);
        approx::assert_abs_diff_eq!(
            row(&rates, id)["gain"].as_f64().unwrap(),
            (1.0 + h(0.1)) / 2.0 / h(0.1),
            epsilon = 1e-14
        );
    }
}

#[test]
fn y_beside_a_named_x_gets_a_notice() {
    let notices = |heading: &str| {
        Folder::new().with("t.csv", format!("{heading},0,1\n0,0.4,0.1\n1,0.2,0.3\n")).run("eval t.csv H(Y)").err
    };
    assert!(notices("x").contains("built-in A + B") && !notices("x\\y").contains("built-in A + B"));
}

#[test]
fn a_condition_of_a_model_reads_the_function_with_its_definitions() {
    let model = "q = 2\nm = 2\ngiven = 'D != 0'\n[[block]]\nentries = { a = 'A', b = 'B' }\nuniform = true";
    let folder = Folder::new().with("m.toml", model);
    for name in ["Y", "Z"] {
        let line = format!("eval m.toml --let {name}=A.*B --function {name} H(D|{name}) H(A,B)");
        let values = folder.json(&line);
        assert_eq!(value(&values, &format!("H(D|{name})")), 0.0);
        // Of the 16 pairs, 9 have no row in which both are 1.
        approx::assert_abs_diff_eq!(value(&values, "H(A,B)"), 7f64.log2(), epsilon = 1e-14);
        assert!(folder.run(&line).err.contains("--function changes the source too"));
    }
}
