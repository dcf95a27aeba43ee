//! The NuGet package, restored from a local feed by a real MSBuild.

use std::path::PathBuf;
use std::process::Command;

use ilsym_testkit::{Point, WindowsPdb, assert_has, fixture_bytes, kit, other_pdb, shop_pdb};

use crate::support::{Ran, Sandbox};

const SWITCH: &str = "Switch.System.Diagnostics.StackTrace.ShowILOffsets";

/// Only ours: this MSBuild warns of its own state files when it runs on a newer .NET.
const WARNINGS_FAIL: &str = "-warnaserror:ILSYM001";

/// Runs the step that follows `Publish`, on the folder `publish`.
fn after_publish(sandbox: &Sandbox, store: &str) -> Ran {
    let settings = [
        ("ILSYM_MSBUILD_FOLDER", "publish"),
        ("ILSYM_MSBUILD_STORE", store),
        ("ILSYM_MSBUILD_RELEASE", "1"),
        ("ILSYM_MSBUILD_REMOVE_PDBS", "True"),
    ];
    sandbox.pipe_with(&settings, &["msbuild-publish"], "")
}

#[test]
fn only_pdbs_that_the_store_wholly_replaces_are_removed() {
    let sandbox = Sandbox::new();
    let mut damaged = other_pdb(0);
    damaged.method(&[Point::at(0, 1).in_document(9)]);
    let mut altered = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 13);
    altered.id = shop_pdb().id;
    let mixed = WindowsPdb { machine: 0x8664, guid: [5; 16], ..WindowsPdb::one_point("a.cpp", 1) };
    sandbox.write("publish/a/Good.pdb", shop_pdb().build());
    sandbox.write("publish/b/Altered.pdb", altered.build());
    sandbox.write("publish/Damaged.pdb", damaged.build());
    sandbox.write("publish/Mixed.pdb", mixed.build());
    sandbox.write("publish/Native.pdb", WindowsPdb::native().build());
    sandbox.write("publish/Tables.dll", fixture_bytes("embedded/Tables.dll"));
    sandbox.write("publish/Windows.pdb", fixture_bytes("windows/Edges.pdb"));
    let before = sandbox.list("publish");

    sandbox.write("a file", "");
    after_publish(&sandbox, "a file/store").exits(1).prints("ilsym : error ILSYM002: ");
    after_publish(&sandbox, "publish/store").exits(1).prints("would ship with the app");
    assert_eq!(sandbox.list("publish"), before);

    after_publish(&sandbox, "store")
        .ok()
        .prints("ilsym : warning ILSYM001: ")
        .prints("removed 2 PDBs");
    assert_eq!(
        sandbox.list("publish"),
        ["Damaged.pdb", "Mixed.pdb", "Native.pdb", "Tables.dll", "b/Altered.pdb"]
    );
}

/// A console app that references the package.
struct Project {
    sandbox: Sandbox,
    folder: &'static str,
}

impl Project {
    fn new(folder: &'static str, settings: &str) -> Self {
        let sandbox = Sandbox::new();
        let project = format!(
            r#"<Project Sdk="Microsoft.NET.Sdk">
                 <PropertyGroup>
                   <OutputType>Exe</OutputType><TargetFramework>netcoreapp2.2</TargetFramework>
                   <Version>1.4.2</Version><LangVersion>latest</LangVersion>
                 </PropertyGroup>
                 <ItemGroup><PackageReference Include="Ilsym.Build" Version="{}" PrivateAssets="all" /></ItemGroup>
                 {settings}
               </Project>"#,
            env!("CARGO_PKG_VERSION")
        );
        sandbox.write(&format!("{folder}/App.csproj"), project);
        sandbox.write(&format!("{folder}/Logged.cs"), fixture_bytes("src/Logged.cs"));
        let no_logger =
            r#"static class IlTrace { public static string Format(object error) => ""; }"#;
        sandbox.write(&format!("{folder}/IlTrace.cs"), no_logger);
        Self { sandbox, folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.sandbox.path(self.folder).join(name)
    }

    fn msbuild(&self, args: &[&str]) -> Ran {
        let feed =
            std::env::var("ILSYM_DIST").expect("ILSYM_DIST is the folder of `cargo xtask dist`");
        let mut command = Command::new(kit::path());
        command
            .args([
                "msbuild",
                "-restore",
                "-p:PublishDir=publish/",
                &format!("-p:RestoreSources={feed}"),
            ])
            .args(args);
        command.env("NUGET_PACKAGES", self.sandbox.path("the packages")).env("LC_ALL", "C.UTF-8");
        command.current_dir(self.path("")).stdin(std::process::Stdio::piped());
        Ran::of(
            command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()),
            b"",
        )
    }

    fn published(&self) -> Vec<String> {
        self.sandbox.list(&format!("{}/publish", self.folder))
    }

    fn switch(&self) -> serde_json::Value {
        let config = std::fs::read(self.path("publish/App.runtimeconfig.json")).unwrap();
        serde_json::from_slice::<serde_json::Value>(&config).unwrap()["runtimeOptions"]["configProperties"][SWITCH].take()
    }

    fn trace(&self) -> String {
        kit::answer(&["run", self.path("publish/App.dll").to_str().unwrap()])
    }

    /// Publishes with and without the PDB, and resolves the second log by the printed command.
    #[cfg(unix)]
    fn assert_round_trip(&self, args: &[&str]) -> String {
        let publish = |more: &[&str]| {
            self.msbuild(&[&["-t:Publish", WARNINGS_FAIL], args, more].concat()).ok().out
        };
        publish(&[]);
        let with_pdb = self.trace();
        assert_has(&with_pdb, "Logged.cs:line 14");
        let printed = publish(&["-p:IlsymRemovePdbs=true"]);
        assert_eq!(self.published(), ["App.deps.json", "App.dll", "App.runtimeconfig.json"]);
        assert!(
            !std::fs::read_to_string(self.path("publish/App.deps.json")).unwrap().contains("Ilsym")
        );
        assert_eq!(self.switch(), true);
        let without_pdb = self.trace();
        assert_has(&without_pdb, "App.dll:token");

        self.msbuild(&[&["-t:Clean"], args].concat()).ok();
        self.sandbox.write("crash.log", without_pdb);
        let command =
            printed.lines().find_map(|line| line.split_once("to resolve its logs: ")).unwrap().1;
        assert_eq!(self.sandbox.shell(command).ok().out, with_pdb);
        command.to_owned()
    }
}

#[cfg(unix)]
#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_published_app_without_its_pdb_gets_the_runtimes_own_lines() {
    let project = Project::new("app", "");
    project.msbuild(&["-t:Restore"]).ok();
    project.sandbox.shell("find 'the packages' -type f -exec chmod 444 {} +").ok();
    let command = project.assert_round_trip(&[]);
    assert_has(&command, "app/.ilsym --release 1.4.2");
    project.sandbox.shell("test -z \"$(find 'the packages' -type f -perm /333)\"").ok();

    project.sandbox.write("app/More.cs", "class More { void Method() { } }");
    project.msbuild(&["-t:Publish"]).ok().prints("warning ILSYM001: release \"1.4.2\" already has");
    project.sandbox.write("app/More.cs", "class More { void Another() { } }");
    project.msbuild(&["-t:Publish", WARNINGS_FAIL]).exits(1);
    project.msbuild(&["-t:Publish", WARNINGS_FAIL, "-p:IlsymRelease=other"]).ok();
}

#[cfg(unix)]
#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_odd_names_stay_text() {
    let settings = r#"<PropertyGroup>
        <IlsymStore>../Zoë's "store" 100% $HOME &amp; `id`</IlsymStore>
        <IlsymRelease>-é "1" 'x' %PATH% $(Version) $HOME &amp; a%3Bb * : error X1: y</IlsymRelease>
      </PropertyGroup>"#;
    let project = Project::new("R&D Zoë 5% $HOME", settings);
    project.assert_round_trip(&[]);
    let listed =
        project.sandbox.run(&["store", "list", "--store", r#"Zoë's "store" 100% $HOME & `id`"#]);
    listed.ok().prints(r#"-é "1" 'x' %PATH% 1.4.2 $HOME & a;b * : error X1: y"#);
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_the_project_has_the_last_word_on_offsets() {
    let own = format!(
        r#"<ItemGroup><RuntimeHostConfigurationOption Include="{SWITCH}" Value="false" /></ItemGroup>"#
    );
    let by_item = Project::new("app", &own);
    let by_template = Project::new("app", "");
    by_template.sandbox.write(
        "app/runtimeconfig.template.json",
        format!(r#"{{"configProperties": {{"{SWITCH}": false}}}}"#),
    );
    for project in [by_item, by_template] {
        project.msbuild(&["-t:Publish"]).ok();
        assert_eq!(project.switch(), false);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_failures_are_msbuilds_errors() {
    let project = Project::new("app", "");
    let publish = |args: &[&str]| {
        project.msbuild(&[&["-t:Publish", "-p:IlsymRemovePdbs=true"], args].concat())
    };
    publish(&["-p:IlsymStore=App.csproj/store"]).exits(1).prints("error ILSYM002: ");
    assert!(project.published().contains(&"App.pdb".to_owned()));
    let elsewhere = "-p:_IlsymPlatform=plan9-mips";
    publish(&[elsewhere]).exits(1).prints("no ilsym binary for this platform, plan9-mips");
    publish(&["-p:IlsymPath=absent"]).exits(1).prints("error ILSYM003: IlsymPath is");
    publish(&[elsewhere, concat!("-p:IlsymPath=", env!("CARGO_BIN_EXE_ilsym"))])
        .ok()
        .prints("1 converted");
}
