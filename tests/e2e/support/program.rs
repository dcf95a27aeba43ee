//! The `ilsym` binary, kept away from the user's cache folder, credentials and proxies.

use std::io::{BufRead, BufReader, Write};
use std::ops::Deref;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use ilsym_testkit::{TempFolder, assert_has, event_with, fixture, frame_and_image};
use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_ilsym");

/// A folder in which the program runs.
pub(crate) struct Sandbox(TempFolder);

impl Deref for Sandbox {
    type Target = TempFolder;

    fn deref(&self) -> &TempFolder {
        &self.0
    }
}

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempFolder::new())
    }

    pub(crate) fn isolate(&self, mut command: Command) -> Command {
        for variable in [
            "ALL_PROXY",
            "HTTP_PROXY",
            "HTTPS_PROXY",
            "NO_PROXY",
            "ILSYM_SYMBOLS_TOKEN",
            "ILSYM_STORE_TOKEN",
            "ILSYM_SERVE_TOKEN",
            "CLICOLOR_FORCE",
            "NO_COLOR",
            "NETRC",
        ] {
            command.env_remove(variable).env_remove(variable.to_lowercase());
        }
        for (name, _) in std::env::vars_os() {
            if ["AWS_", "AZURE_", "GOOGLE_"]
                .iter()
                .any(|prefix| name.to_string_lossy().starts_with(prefix))
            {
                command.env_remove(name);
            }
        }
        command.envs(
            ["HOME", "USERPROFILE", "XDG_CACHE_HOME", "LOCALAPPDATA"]
                .map(|variable| (variable, self.path("home"))),
        );
        command
            .current_dir(self.path(""))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = self.isolate(Command::new(PROGRAM));
        command.args(args);
        command
    }

    /// Runs a script in which `"$ILSYM"` is the program.
    #[cfg(unix)]
    pub(crate) fn shell(&self, script: &str) -> Ran {
        Ran::of(self.isolate(Command::new("sh")).env("ILSYM", PROGRAM).args(["-c", script]), b"")
    }

    pub(crate) fn run(&self, args: &[&str]) -> Ran {
        self.pipe(args, "")
    }

    pub(crate) fn pipe(&self, args: &[&str], input: impl AsRef<[u8]>) -> Ran {
        Ran::of(&mut self.command(args), input.as_ref())
    }

    pub(crate) fn pipe_with(
        &self,
        variables: &[(&str, &str)],
        args: &[&str],
        input: impl AsRef<[u8]>,
    ) -> Ran {
        Ran::of(self.command(args).envs(variables.iter().copied()), input.as_ref())
    }

    /// Filters text with the optimised C# build.
    pub(crate) fn filter(&self, log: impl AsRef<[u8]>) -> Ran {
        self.pipe(&["symbolicate", "--symbols", &fixture("csharp-release")], log).ok()
    }

    /// The frame and the image of an event with this image, symbolicated with these flags.
    pub(crate) fn ask(&self, image: Value, flags: &[&str]) -> (Value, Value) {
        frame_and_image(
            &self.pipe(&[&["symbolicate"], flags].concat(), event_with(image)).ok().json(),
        )
    }

    /// Sends each line and waits for one in answer, with standard input still open.
    pub(crate) fn converse(&self, args: &[&str], lines: &[&str]) -> Vec<String> {
        /// Only a hang takes this long.
        const PATIENCE: Duration = Duration::from_secs(120);
        let mut child = spawn(&mut self.command(args));
        let (mut input, output) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
        let ask = |line: &&str| {
            input.write_all(format!("{}\n", line.trim_end()).as_bytes()).unwrap();
            receiver.recv_timeout(PATIENCE).expect("an answer before the input ends")
        };
        let answers = lines.iter().map(ask).collect();
        drop(input);
        assert!(child.wait().unwrap().success());
        answers
    }
}

/// Starts a program. On a busy machine, Wine now and then fails to start one, so that is tried again.
pub(crate) fn spawn(command: &mut Command) -> Child {
    const INTERNAL_ERROR: i32 = 1359;
    const RETRIES: usize = 3;
    for _ in 0..RETRIES {
        match command.spawn() {
            Err(error) if cfg!(windows) && error.raw_os_error() == Some(INTERNAL_ERROR) => {}
            result => return result.unwrap(),
        }
    }
    command.spawn().unwrap()
}

impl Ran {
    pub(crate) fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = spawn(command);
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The program may rightly end before it has read everything.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            out: text(&output.stdout),
            err: text(&output.stderr),
            bytes: output.stdout,
        }
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "stdout: {:.2000}\nstderr: {}", self.out, self.err);
        self
    }

    #[track_caller]
    pub(crate) fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub(crate) fn says(self, part: &str) -> Self {
        assert_has(&self.err, part);
        self
    }

    #[track_caller]
    pub(crate) fn fails_with(self, part: &str) -> Self {
        self.exits(1).says(part)
    }

    #[track_caller]
    pub(crate) fn prints(self, part: &str) -> Self {
        assert_has(&self.out, part);
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    pub(crate) fn json_lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
