//! An app and its library, which one `Directory.Build.props` gives the package.

use std::ops::Deref;
use std::process::{Command, Stdio};

use ilsym_testkit::{assert_has, kit};

use crate::support::{Ran, Sandbox};

pub(super) const IDS: &str = "<IlsymBuildIds>true</IlsymBuildIds>";
pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(super) const LIBRARY: &str = "public static class Oven {
    public static void Bake() {
        throw new System.Exception(\"burnt\");
    }
}";
const APP: &str = "static class Program {
    static void Main() {
        try { Oven.Bake(); }
        catch (System.Exception error) { System.Console.WriteLine(error); }
    }
}";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sdk {
    Ten,
    Eight,
    /// The SDK 2.2, with MSBuild 15.9.
    Old,
}

impl Sdk {
    pub(super) const CURRENT: [Self; 2] = [Self::Ten, Self::Eight];

    pub(super) fn framework(self) -> &'static str {
        match self {
            Self::Ten => "net10.0",
            Self::Eight => "net8.0",
            Self::Old => "netcoreapp2.2",
        }
    }

    fn kit_command(self) -> &'static str {
        match self {
            Self::Ten => "dotnet",
            Self::Eight => "dotnet8",
            Self::Old => "msbuild",
        }
    }
}

/// The folder that `cargo xtask dist` wrote.
pub(super) fn feed() -> String {
    std::env::var("ILSYM_DIST").expect("ILSYM_DIST is the folder of `cargo xtask dist`")
}

/// The app is `Bakery`, and its library is `Oven`.
pub(super) struct Solution {
    sandbox: Sandbox,
    sdk: Sdk,
    /// The app's folder.
    app: &'static str,
}

impl Deref for Solution {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Solution {
    /// `properties` apply to both projects.
    pub(super) fn new(sdk: Sdk, properties: &str) -> Self {
        Self::with_app_in("Bakery", sdk, properties)
    }

    pub(super) fn with_app_in(app: &'static str, sdk: Sdk, properties: &str) -> Self {
        let solution = Self { sandbox: Sandbox::new(), sdk, app };
        let source = format!(r#"<clear/><add key="dist" value="{}"/>"#, feed());
        solution.write(
            "nuget.config",
            format!("<configuration><packageSources>{source}</packageSources></configuration>"),
        );
        solution.set_properties(properties);
        solution.write("Oven/Oven.csproj", r#"<Project Sdk="Microsoft.NET.Sdk"/>"#);
        solution.write("Oven/Oven.cs", LIBRARY);
        solution.write_app_project("Microsoft.NET.Sdk", "");
        solution.write(&format!("{app}/Program.cs"), APP);
        solution
    }

    fn set_properties(&self, properties: &str) {
        let framework = self.sdk.framework();
        self.write(
            "Directory.Build.props",
            format!(
                r#"<Project>
                     <PropertyGroup><TargetFramework>{framework}</TargetFramework>{properties}</PropertyGroup>
                     <ItemGroup><PackageReference Include="Ilsym.Build" Version="{VERSION}" PrivateAssets="all"/></ItemGroup>
                   </Project>"#
            ),
        );
    }

    pub(super) fn write_app_project(&self, project_sdk: &str, content: &str) {
        self.write(
            &format!("{}/Bakery.csproj", self.app),
            format!(
                r#"<Project Sdk="{project_sdk}">
                     <PropertyGroup><OutputType>Exe</OutputType></PropertyGroup>
                     <ItemGroup><ProjectReference Include="../Oven/Oven.csproj"/></ItemGroup>
                     {content}
                   </Project>"#
            ),
        );
    }

    pub(super) fn add_to_app(&self, content: &str) {
        self.write_app_project("Microsoft.NET.Sdk", content);
    }

    /// Moves every line of the library, and changes none of its names.
    pub(super) fn move_library_down(&self, lines: usize) {
        self.write("Oven/Oven.cs", "\n".repeat(lines) + LIBRARY);
    }

    pub(super) fn dotnet(&self, args: &[&str]) -> Ran {
        let mut command = Command::new(kit::path());
        command.arg(self.sdk.kit_command()).args(args).current_dir(self.path(""));
        // With a shared folder, NuGet would go on using the first build of the package that it saw.
        command.env("NUGET_PACKAGES", self.path(".the packages")).env("LC_ALL", "C.UTF-8");
        Ran::of(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
    }

    /// Publishes the app into an empty `out`.
    pub(super) fn try_publish(&self, args: &[&str]) -> Ran {
        let _ = std::fs::remove_dir_all(self.path("out"));
        let project = format!("{}/Bakery.csproj", self.app);
        let folder = format!("-p:PublishDir={}/", self.path("out").display());
        let sources = format!("-p:RestoreSources={}", feed());
        let command: &[&str] = match self.sdk {
            Sdk::Old => &["-restore", "-t:Publish", &sources],
            Sdk::Ten | Sdk::Eight => &["publish"],
        };
        self.dotnet(&[command, &[&project, &folder], args].concat())
    }

    /// Publishes, and expects no warning.
    #[track_caller]
    pub(super) fn publish(&self, args: &[&str]) -> Ran {
        let ran = self.try_publish(args).ok();
        // The old MSBuild warns of its own state files when it runs on a newer .NET.
        let warning = if self.sdk == Sdk::Old { "warning ILSYM" } else { "warning" };
        assert!(!ran.out.contains(warning), "{}", ran.out);
        ran
    }

    /// What the published app prints.
    pub(super) fn log(&self) -> String {
        match self.sdk {
            Sdk::Old => kit::answer(&["run", self.path("out/Bakery.dll").to_str().unwrap()]),
            Sdk::Ten | Sdk::Eight => self.dotnet(&["out/Bakery.dll"]).ok().out,
        }
    }

    /// What the published app prints with its PDBs, and then without them.
    #[track_caller]
    pub(super) fn logs(&self) -> Logs {
        let with_pdbs = self.log();
        assert_has(&with_pdbs, "Program.cs:line 3");
        self.shell("rm out/*.pdb").ok();
        let without_pdbs = self.log();
        assert_has(&without_pdbs, ".dll:token");
        Logs { with_pdbs, without_pdbs }
    }

    /// Runs `ilsym crash.log` in the solution's folder.
    pub(super) fn resolve(&self, log: &str, flags: &[&str]) -> Ran {
        self.write("crash.log", log);
        self.run(&[&["crash.log"], flags].concat()).ok()
    }

    /// Expects the lines that the runtime itself printed.
    #[track_caller]
    pub(super) fn assert_resolves(&self, logs: &Logs, flags: &[&str]) {
        let ran = self.resolve(&logs.without_pdbs, flags);
        assert_eq!(ran.out, logs.with_pdbs, "{}", ran.err);
    }
}

pub(super) struct Logs {
    pub(super) with_pdbs: String,
    pub(super) without_pdbs: String,
}
