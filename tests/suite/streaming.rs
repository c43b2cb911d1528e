//! Sweeps that are written as their points finish, and what Ctrl-C keeps. No test here measures time: each waits for
//! output that can only appear if it is written before the end, since the last point would take days.

use sumrate::{Format, Report, Rows, Source, Study, Style};

use crate::support::Folder;

const FORMATS: [Format; 5] = [Format::Table, Format::Json, Format::Csv, Format::Latex, Format::Markdown];

#[test]
fn a_streamed_answer_is_the_same_text_as_a_kept_one() {
    let study = Study::new(Source::builtin("elementwise").unwrap());
    // The sizes come last, and fall, so that the points are computed in another order than they are written in.
    for settings in [&["p=0..1:4", "m=2,1"][..], &["q=2,3", "m=1", "p=0,1/3"], &["m=1,2000000,2"], &["m=1"]] {
        let sweep = study.sweep(settings).unwrap();
        let (mut rows, expressions) = (Rows::only(&["sw", "km-sum", "km", "hk"]), ["H(A|B)", "1/p"]);
        rows.leaks = true;
        for style in FORMATS.map(Style::from) {
            let (mut rates_text, mut values_text) = (Vec::new(), Vec::new());
            let streamed = sweep.write_rates(&rows, style, &mut rates_text).unwrap();
            sweep.write_values(&expressions, style, &mut values_text).unwrap();
            let kept = sweep.rates(&rows).unwrap();
            assert_eq!(String::from_utf8(rates_text).unwrap(), kept.write(style));
            assert_eq!((streamed.heading, streamed.unfinished.len()), (kept.heading(), kept.unfinished().len()));
            assert_eq!(String::from_utf8(values_text).unwrap(), sweep.eval(&expressions).unwrap().write(style));
        }
    }
}

#[test]
fn points_keep_their_order_over_several_windows() {
    let csv = Folder::new().output("eval elementwise p=0..1:2501 m=2,1 m*2500*p --format csv");
    let values = csv.lines().skip(1).map(|line| line.split(',').nth(2).unwrap().parse::<f64>().unwrap() as usize);
    assert!(values.eq((0..=2500).flat_map(|step| [2 * step, step])));
}

#[test]
fn a_sweep_without_any_value_writes_nothing() {
    for format in ["csv", "json"] {
        let ran = Folder::new().run(&format!("eval elementwise p=0..1:5 1/(p-p) --format {format}"));
        assert!(ran.status == 2 && ran.out.is_empty() && ran.err.starts_with("error: "), "{}", ran.out);
    }
}

#[cfg(target_os = "linux")]
mod processes {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Child, ChildStdout, Command, Stdio};
    use std::time::Duration;

    use crate::support::{Folder, words};

    /// With these options, a point with m = 26 has 2^52 outcomes to visit.
    const ENDLESS: &str = "--engine sliced --budget 1e12";

    struct Running {
        child: Child,
        stdout: BufReader<ChildStdout>,
        printed: String,
        _folder: Folder,
    }

    impl Running {
        fn start(line: &str) -> Self {
            let folder = Folder::new();
            let mut child =
                folder.command().args(words(line)).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
            Self {
                stdout: BufReader::new(child.stdout.take().unwrap()),
                child,
                printed: String::new(),
                _folder: folder,
            }
        }

        /// Reads until `count` more lines have contained `text`.
        fn read_lines_with(&mut self, text: &str, count: usize) {
            let mut found = 0;
            while found < count {
                let start = self.printed.len();
                assert!(self.stdout.read_line(&mut self.printed).unwrap() > 0, "the output ended early");
                found += usize::from(self.printed[start..].contains(text));
            }
        }

        fn status_file(&self, name: &str) -> String {
            std::fs::read_to_string(format!("/proc/{}/{name}", self.child.id())).unwrap()
        }

        fn peak_memory_in_kib(&self) -> u64 {
            let status = self.status_file("status");
            status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
        }

        /// Waits until the process has used half a second of processor time, far more than its quick part needs.
        fn wait_until_it_is_stuck(&self) {
            while self.status_file("stat").split(' ').nth(13).unwrap().parse::<u64>().unwrap() < 50 {
                std::thread::sleep(Duration::from_millis(10));
            }
        }

        /// Presses Ctrl-C, and returns all that was printed.
        fn interrupt(mut self) -> String {
            Command::new("sh").args(["-c", &format!("kill -INT {}", self.child.id())]).status().unwrap();
            self.stdout.read_to_string(&mut self.printed).unwrap();
            assert_eq!(self.child.wait().unwrap().code(), Some(130));
            std::mem::take(&mut self.printed)
        }
    }

    impl Drop for Running {
        fn drop(&mut self) {
            drop((self.child.kill(), self.child.wait()));
        }
    }

    #[test]
    fn csv_rows_appear_before_the_sweep_ends() {
        let mut sweep = Running::start(&format!("rates elementwise m=1,26 p=0..1:3 --only sw --format csv {ENDLESS}"));
        sweep.read_lines_with("achievable", 3);
        let rows = "1,0,1.00000000000,achievable,bits\n1,0.5,2.00000000000,achievable,bits\n1,1,1.00000000000,achievable,bits\n";
        assert_eq!(sweep.interrupt(), format!("m,p,sw,sw-status,unit\n{rows}"));
    }

    #[test]
    fn json_streams_in_steady_memory_and_is_whole_after_ctrl_c() {
        let rows = "--only sw,km,ah,hk,function --format json";
        let mut sweep = Running::start(&format!("rates elementwise m=1,26 p=0..1:2001 {rows} {ENDLESS}"));
        sweep.read_lines_with("\"id\": \"sw\"", 800);
        let early = sweep.peak_memory_in_kib();
        sweep.read_lines_with("\"id\": \"sw\"", 1100);
        // Keeping the results would take over 20 KiB for each point.
        let growth = sweep.peak_memory_in_kib() - early;
        assert!(growth < 1100 * 10, "{growth} KiB");
        sweep.read_lines_with("\"id\": \"sw\"", 101);
        let document: serde_json::Value = serde_json::from_str(&sweep.interrupt()).unwrap();
        let lengths = ["results", "best"].map(|list| document[list].as_array().unwrap().len());
        assert_eq!((lengths, &document["unfinished"][0]), ([5 * 2001, 2001], &"interrupted".into()));
    }

    #[test]
    fn ctrl_c_keeps_the_lines_of_a_table() {
        let sweep = Running::start(&format!("rates elementwise m=1,26 p=1/2 --only sw {ENDLESS}"));
        sweep.wait_until_it_is_stuck();
        assert!(sweep.interrupt().contains("\n1  2.00000000000\n"));
    }

    #[test]
    fn ctrl_c_keeps_finished_expressions_while_digits_are_sought_or_the_only_thread_is_busy() {
        for slow in ["sum(exp(h(1/k)),k,2:20000) --digits 2000", "sum(exp(h(1/k)),k,2:190000) --threads 1"] {
            let eval = Running::start(&format!("eval crossed m=2 p=1/2 H(A,B) {slow} --format csv"));
            eval.wait_until_it_is_stuck();
            assert!(eval.interrupt().contains("\n\"H(A,B)\",4.0000000"), "{slow}");
        }
    }

    #[test]
    fn a_closed_pipe_ends_a_sweep_quietly() {
        let folder = Folder::new();
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let line = format!("eval elementwise m=1,26 p=1/2 H(A,B) --format csv {ENDLESS}");
        assert!(folder.command().args(words(&line)).stdout(writer).output().unwrap().status.success());
    }
}
