//! The manual's first page, followed with a real SDK.

use std::process::{Command, Stdio};

use ilsym_testkit::kit;

use crate::manual::{blocks, page};
use crate::support::{Ran, Sandbox};

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_getting_started_prints_what_it_shows() {
    let (text, sandbox) = (page("docs/getting-started.md"), Sandbox::new());
    sandbox.write("Demo/Demo.csproj", blocks(&text, "xml")[0]);
    sandbox.write("Demo/Program.cs", blocks(&text, "csharp")[0]);
    sandbox.write(
        "nuget.config",
        "<configuration><packageSources><clear/></packageSources></configuration>",
    );
    let programs = r#"set -e; dotnet() { "$KIT" dotnet "$@"; }; ilsym() { "$ILSYM" "$@"; }"#;
    let script = format!("{programs}\n{}cat crash.log", blocks(&text, "sh")[..3].concat());
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(sandbox.path(""));
    shell.env("KIT", kit::path()).env("ILSYM", env!("CARGO_BIN_EXE_ilsym"));
    let ran =
        Ran::of(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
            .ok();

    let [logged, resolved] = blocks(&text, "text")[..] else { panic!("two traces are expected") };
    let demo = sandbox.path("Demo").canonicalize().unwrap();
    ran.prints(logged).prints(&resolved.replace("/src/Demo", demo.to_str().unwrap()));
}
