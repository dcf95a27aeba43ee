//! `IlsymBuildIds`, on real compilers.

use std::path::PathBuf;
use std::time::SystemTime;

use ilsym_testkit::{assert_has, files_under, kit};

use super::solution::{IDS, LIBRARY, Sdk, Solution};

const COMPILED_APP: &str = "Bakery/obj/Release/net10.0/Bakery.dll";

/// The first 12 digits of an assembly's debug id, as Microsoft's reader gives it.
fn expected_id(solution: &Solution, assembly: &str) -> String {
    let image = kit::answer(&["image", solution.path(assembly).to_str().unwrap()]);
    let code_view = image.lines().find(|line| line.starts_with("codeview")).unwrap();
    code_view.split('\t').nth(2).unwrap().replace('-', "")[..12].to_owned()
}

fn write_times(solution: &Solution, folder: &str) -> Vec<(PathBuf, SystemTime)> {
    let with_time = |path: PathBuf| (path.clone(), path.metadata().unwrap().modified().unwrap());
    files_under(&solution.path(folder)).into_iter().map(with_time).collect()
}

fn write_time(solution: &Solution, file: &str) -> SystemTime {
    solution.path(file).metadata().unwrap().modified().unwrap()
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_two_builds_of_one_version_resolve_with_no_flags() {
    for sdk in [Sdk::Ten, Sdk::Eight, Sdk::Old] {
        let solution = Solution::new(sdk, IDS);
        solution.publish(&[]);
        let first = solution.logs();
        let id = expected_id(&solution, "out/Oven.dll");
        assert_has(&first.without_pdbs, &format!(" in Oven_{id}.dll:token"));

        solution.move_library_down(10);
        solution.publish(&[]);
        let second = solution.logs();
        assert_ne!(first.with_pdbs, second.with_pdbs);

        solution.shell("rm -r out */bin */obj").ok();
        let ran = solution.resolve(&(first.without_pdbs + &second.without_pdbs), &[]);
        let ran = ran.says("using the store Bakery/.ilsym");
        assert_eq!(ran.out, first.with_pdbs + &second.with_pdbs);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_builds_stay_incremental_and_deterministic() {
    let solution = Solution::new(Sdk::Ten, IDS);
    let build = |more: &[&str]| {
        solution.dotnet(&[&["build", "Bakery", "-c", "Release"], more].concat()).ok();
    };
    build(&[]);
    let (app, first_library) = (solution.read(COMPILED_APP), write_times(&solution, "Oven/obj"));
    assert!(first_library.iter().all(|(path, _)| path.metadata().unwrap().len() < 1 << 20));
    build(&["--no-restore"]);
    assert_eq!(write_times(&solution, "Oven/obj"), first_library);

    let compiled_at = write_time(&solution, COMPILED_APP);
    solution.write("Oven/Oven.cs", LIBRARY.replace("burnt", "raw"));
    build(&[]);
    assert_eq!(write_time(&solution, COMPILED_APP), compiled_at);

    solution.write("Oven/Oven.cs", LIBRARY);
    build(&["--no-incremental"]);
    assert_eq!(solution.read(COMPILED_APP), app);

    solution.publish(&["-p:IlsymBuildIds=false"]);
    assert_has(&solution.logs().without_pdbs, " in Oven.dll:token");
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_build_that_stopped_before_the_id_was_written_is_repaired() {
    let solution = Solution::new(Sdk::Ten, IDS);
    solution.publish(&[]);
    let (id, mut assembly) = (expected_id(&solution, COMPILED_APP), solution.read(COMPILED_APP));
    let position = assembly.windows(12).position(|bytes| bytes == id.as_bytes()).unwrap();
    assembly[position..position + 12].copy_from_slice(b"unstamped~~~");
    solution.write(COMPILED_APP, assembly);
    solution.publish(&[]);
    assert_has(&solution.logs().without_pdbs, &format!(" in Bakery_{id}.dll:token"));
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_projects_that_cannot_have_an_id_build_without_one() {
    const KEY_MAKER: &str = r#"System.IO.File.WriteAllBytes("Oven/key.snk",
        new System.Security.Cryptography.RSACryptoServiceProvider(1024).ExportCspBlob(true));"#;
    let solution = Solution::new(Sdk::Ten, IDS);
    solution.write("Key/Key.csproj", r#"<Project Sdk="Microsoft.NET.Sdk"/>"#);
    solution.write("Key/Key.cs", KEY_MAKER);
    solution.dotnet(&["run", "--project", "Key", "--property:OutputType=Exe"]).ok();

    let key = solution.path("Oven/key.snk");
    let by_property = "<SignAssembly>true</SignAssembly><AssemblyOriginatorKeyFile>key.snk</AssemblyOriginatorKeyFile>";
    let by_attribute = format!(r#"[assembly: System.Reflection.AssemblyKeyFile({key:?})]"#);
    let no_binary = "<_IlsymPlatform>plan9-mips</_IlsymPlatform>";
    for (properties, attribute) in [(by_property, ""), (no_binary, ""), ("", &by_attribute)] {
        let project = format!(
            r#"<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>{properties}</PropertyGroup></Project>"#
        );
        solution.write("Oven/Oven.csproj", project);
        solution.write("Oven/Oven.cs", format!("{attribute}{LIBRARY}"));
        solution.publish(&[]);
        let logs = solution.logs();
        assert_has(&logs.without_pdbs, " in Oven.dll:token");
        assert_has(&logs.without_pdbs, " in Bakery_");
        solution.shell("! grep -r unstamped out Oven/bin").ok();
        solution.assert_resolves(&logs, &[]);
        solution.shell("rm -r Bakery/.ilsym").ok();
    }

    solution.write("Basic/Basic.vbproj", r#"<Project Sdk="Microsoft.NET.Sdk"/>"#);
    solution.write("Sharp/A.fs", "module A\nlet one = 1\n");
    solution.write(
        "Sharp/Sharp.fsproj",
        r#"<Project Sdk="Microsoft.NET.Sdk"><ItemGroup><Compile Include="A.fs"/></ItemGroup></Project>"#,
    );
    for project in ["Basic", "Sharp"] {
        solution.dotnet(&["build", project, "-warnaserror"]).ok();
    }
    solution.dotnet(&["build", "Bakery", "-warnaserror", "-p:DebugType=none"]).ok();
    solution.shell("! grep -r unstamped */bin").ok();
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_failure_to_write_the_id_leaves_no_placeholder() {
    let solution = Solution::new(Sdk::Ten, IDS);
    let ran = solution.dotnet(&["build", "Bakery", "-p:IlsymPath=/bin/false"]).ok();
    ran.prints("warning ILSYM001: Oven.dll gets no build id");
    solution.shell("test -e Bakery/bin/*/*/Oven.dll && ! grep -r unstamped */bin").ok();
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_single_file_resolves_and_sentry_in_it_gets_a_warning() {
    let single_file = [
        "--use-current-runtime",
        "--self-contained=false",
        "-p:PublishSingleFile=true",
        "-p:EnableSingleFileAnalyzer=false",
    ];
    let solution = Solution::new(Sdk::Eight, IDS);
    solution.publish(&single_file);
    assert_eq!(solution.list("out"), ["Bakery", "Bakery.pdb", "Oven.pdb"]);
    solution.publish(&[]);
    solution.assert_resolves(&solution.logs(), &[]);

    solution.write("Sentry/Sentry.csproj", r#"<Project Sdk="Microsoft.NET.Sdk"/>"#);
    solution
        .add_to_app(r#"<ItemGroup><ProjectReference Include="../Sentry/*.csproj"/></ItemGroup>"#);
    solution.try_publish(&single_file).ok().prints("warning ILSYM001: build ids stop Sentry's SDK");
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_the_command_installs_as_a_tool() {
    let solution = Solution::new(Sdk::Ten, IDS);
    solution.publish(&[]);
    let logs = solution.logs();
    solution.write("crash.log", logs.without_pdbs);
    solution.dotnet(&["tool", "install", "ilsym", "--tool-path", "tools"]).ok();
    assert_eq!(solution.shell("tools/ilsym crash.log").ok().out, logs.with_pdbs);
}
