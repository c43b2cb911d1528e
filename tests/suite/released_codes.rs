//! Code files and messages of format 1 keep their meaning. This file and `tests/data/code-format-1` are never edited.
//!
//! Between them the codes have polar codes over F_2 and F_3, digits that are determined and sent as they are, global
//! sums, an extension field, and labels. The products were computed from the samples with NumPy.

use crate::support::{Folder, project};

#[test]
fn codes_of_format_1_give_the_same_messages_and_products() {
    for name in ["patch", "gf4", "labels"] {
        let (folder, stem) = (Folder::new(), format!("@/code-format-1/{name}"));
        let released =
            |ending: &str| std::fs::read(project(&format!("tests/data/code-format-1/{name}{ending}"))).unwrap();
        for encoder in ["a", "b"] {
            folder.output(&format!("encode {stem}.code {encoder} {stem}-{encoder}.csv --out message"));
            assert_eq!(std::fs::read(folder.path("message")).unwrap(), released(&format!("-{encoder}.msg")), "{name}");
        }
        folder.output(&format!("decode {stem}.code {stem}-a.msg {stem}-b.msg --out products.csv"));
        assert_eq!(folder.read("products.csv").as_bytes(), released("-d.csv"), "{name}");
    }
}
