//! Writing a file never loses another.

use std::fs::{File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Folder, words};

const SEARCH: &str = "search elementwise m=1 --budget 0.01";

#[test]
fn a_name_for_standard_output_adds_to_the_log_that_it_goes_to() {
    for (name, appends) in [("/dev/stdout", true), ("/dev/stdout", false), ("/dev/fd/1", true), ("log", true)] {
        let folder = Folder::new().with("log", if appends { "earlier\n" } else { "" });
        let log = File::options().write(true).append(appends).open(folder.path("log")).unwrap();
        assert!(
            folder.command().args(words(SEARCH)).args(["--out", name]).stdout(log).output().unwrap().status.success()
        );
        let log = folder.read("log");
        assert_eq!(log.starts_with("earlier\n"), appends, "{name}");
        assert!(log.find("[[stage]]").unwrap() < log.find("The search tried").unwrap(), "{name}");
    }
}

#[test]
fn what_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new().with("locked.toml", "old").with("t.csv", "a,b,count\n0,0,1\n1,1,2\n");
    std::fs::set_permissions(folder.path("locked.toml"), Permissions::from_mode(0o444)).unwrap();
    symlink("loop", folder.path("loop")).unwrap();
    symlink("nowhere/x", folder.path("astray")).unwrap();
    let long = "x".repeat(300);
    for (name, cause) in [
        ("locked.toml", "it is read-only"),
        ("loop", "symbolic links"),
        ("astray", "there is no folder ./nowhere"),
        ("new/", "not the name of a file"),
        ("/dev/fd/99", "cannot write"),
        (&long, "too long"),
    ] {
        // The source does not exist either, and that would be found first if the work had begun.
        let ran = folder.run(&format!("search missing.csv --out {name}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{name}: {}", ran.err);
    }
    assert!(folder.run("search t.csv --out ./t.csv").err.contains("would replace its source"));
    assert_eq!(folder.read("locked.toml"), "old");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn links_are_followed_and_a_file_keeps_its_names_and_permissions() {
    let folder = Folder::new().with("first", "old ".repeat(1000)).with("private", "old");
    std::fs::create_dir(folder.path("links")).unwrap();
    symlink("../target", folder.path("links/dangling")).unwrap();
    std::fs::hard_link(folder.path("first"), folder.path("second")).unwrap();
    std::fs::set_permissions(folder.path("private"), Permissions::from_mode(0o600)).unwrap();
    for (given, read) in [("links/dangling", "target"), ("first", "second"), ("private", "private")] {
        sumrate::OutputFile::new(folder.path(given)).unwrap().write(b"new").unwrap();
        assert_eq!(folder.read(read), "new");
    }
    assert!(folder.path("links/dangling").is_symlink());
    assert_eq!(folder.path("private").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(feature = "plot")]
#[test]
fn a_write_that_fails_half_way_leaves_the_old_file() {
    for has_another_name in [false, true] {
        let folder = Folder::new().with("x.svg", "old");
        if has_another_name {
            std::fs::hard_link(folder.path("x.svg"), folder.path("other")).unwrap();
        }
        // No file may grow beyond one block.
        let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" eval crossed p=0..1:3 p --plot x.svg";
        let mut shell = std::process::Command::new("sh");
        let ran =
            shell.current_dir(folder.path("")).args(["-c", script, env!("CARGO_BIN_EXE_sumrate")]).output().unwrap();
        assert_eq!((ran.status.code(), folder.read("x.svg")), (Some(2), "old".to_owned()));
        assert!(String::from_utf8_lossy(&ran.stdout).contains("0.500000000000"));
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1 + usize::from(has_another_name));
    }
}

/// Other systems refuse such names themselves.
#[cfg(target_os = "linux")]
#[test]
fn the_name_of_a_file_need_not_be_utf_8() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let folder = Folder::new();
    let path = |name: &[u8]| folder.path("").join(OsStr::from_bytes(name));
    let run = |line: &[u8]| {
        let ran = folder.command().args(line.split(|&c| c == b' ').map(OsStr::from_bytes)).output().unwrap();
        assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
        String::from_utf8(ran.stdout).unwrap()
    };
    std::fs::write(path(b"caf\xe9.csv"), "a,b,count\n0,0,1\n1,1,1\n").unwrap();
    assert!(run(b"eval caf\xe9.csv H(A,B) --format csv").contains("1.00000000000"));
    assert!(run(b"check caf\xe9.csv H(A)==1").contains("1 claim"));
    run(b"search caf\xe9.csv --budget 0.01 --out \xff.toml");
    run(b"rates caf\xe9.csv --only sw --scheme \xff.toml");
    if cfg!(feature = "plot") {
        std::fs::write(path(b"\xe9.toml"), "source = 'crossed'\nkind = 'region'\nonly = 'sw'\nwidth = '2in'").unwrap();
        run(b"figures \xe9.toml --out \xfe");
        assert!(path(b"\xfe/\xe9.svg").is_file());
    }
}
