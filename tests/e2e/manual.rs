//! The manual must stay true: its commands, its links, and the messages that it quotes.

use std::fs;
use std::path::{Path, PathBuf};

use ilsym_testkit::{assert_has, fixture};

use crate::support::{Ran, Sandbox};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files =
        paths.flat_map(|path| if path.is_dir() { files_in(&path, extension) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [files_in(&Path::new(ROOT).join("docs"), "md"), vec![Path::new(ROOT).join("README.md")]]
        .concat()
}

pub(crate) fn page(name: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(name)).unwrap()
}

/// The content of each code block in this language.
pub(crate) fn blocks<'p>(page: &'p str, language: &str) -> Vec<&'p str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Runs a script in which `ilsym` is the program under test.
pub(crate) fn run_script(sandbox: &Sandbox, script: &str) -> Ran {
    let program = env!("CARGO_BIN_EXE_ilsym");
    sandbox.shell(&format!("set -e\nilsym() {{ '{program}' \"$@\"; }}\n{script}"))
}

fn with_sample_files() -> Sandbox {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(Path::new(&fixture("")).parent().unwrap(), sandbox.path("tests"))
        .unwrap();
    run_script(&sandbox, blocks(&page("docs/getting-started.md"), "sh").last().unwrap()).ok();
    sandbox
}

#[test]
fn each_command_prints_what_the_manual_shows() {
    let mut count = 0;
    for path in pages() {
        let (text, sandbox) = (fs::read_to_string(&path).unwrap(), with_sample_files());
        let examples = blocks(&text, "console").concat();
        for example in format!("\n{examples}").split("\n$ ").skip(1) {
            let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
            let printed =
                run_script(&sandbox, &format!("cd target/sample\nexec 2>&1\n{command}")).ok().out;
            // In a pattern, `...` matches any lines, and `[..]` any part of a line.
            let pattern = |line: &str| {
                if line == "..." { "...\n".to_owned() } else { line.replace("...", "[..]") + "\n" }
            };
            println!("{}: {command}", path.display());
            snapbox::assert_data_eq!(printed, String::from_iter(shown.lines().map(pattern)));
            count += 1;
        }
    }
    assert!(count > 30, "only {count} commands were found");
}

#[test]
fn the_readmes_commands_give_its_example() {
    let (readme, sandbox) = (page("README.md"), with_sample_files());
    let ([install, convert, symbolicate], [before, after]) =
        (&blocks(&readme, "sh")[..], &blocks(&readme, "text")[..])
    else {
        panic!("the README has other blocks than this test expects");
    };
    assert_has(&fs::read_to_string(fixture("crash.log")).unwrap(), before);
    run_script(&sandbox, &install.lines().next().unwrap().replace("cargo run --", "ilsym"))
        .ok()
        .prints(after);
    run_script(&sandbox, &format!("cd target/sample\n{convert}{symbolicate}")).ok().prints(after);
}

fn anchor_of(heading: &str) -> String {
    let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || c == ' ' || c == '-');
    String::from_iter(kept).replace(' ', "-").to_lowercase()
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for path in pages() {
        let text = fs::read_to_string(&path).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || {
                let text = fs::read_to_string(&target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                headings.any(|line| anchor_of(line.trim_start_matches('#')) == anchor)
            };
            let is_sound = link.starts_with("https://")
                || target.exists() && (anchor.is_empty() || has_anchor());
            broken.extend((!is_sound).then(|| format!("{}: {link}", path.display())));
        }
    }
    assert_eq!(broken, Vec::<String>::new());
}

#[test]
fn each_message_in_the_troubleshooting_page_is_in_the_source_code() {
    let read = |path: PathBuf| fs::read_to_string(path).unwrap();
    let folders = ["crates/cli", "crates/store/src", "crates/symbolicate/src"];
    let files = folders.iter().flat_map(|folder| files_in(&Path::new(ROOT).join(folder), "rs"));
    // A long message is continued on the next line of its source file.
    let code = String::from_iter(files.map(read));
    let code = String::from_iter(code.split("\\\n").map(str::trim_start));
    let manual = page("docs/troubleshooting.md");
    let messages =
        manual.lines().filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0));
    let (found, absent): (Vec<&str>, Vec<&str>) =
        messages.partition(|message| code.contains(message));
    assert_eq!(absent, Vec::<&str>::new());
    assert!(found.len() > 20);
}
