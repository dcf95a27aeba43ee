//! The package's properties, and its errors.

use super::solution::{IDS, Sdk, Solution};

const SWITCH: &str = "Switch.System.Diagnostics.StackTrace.ShowILOffsets";

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_read_only_package_stores_and_removes_the_pdbs() {
    let solution = Solution::new(Sdk::Ten, IDS);
    solution.dotnet(&["restore", "Bakery"]).ok();
    solution.shell("find '.the packages' -type f -exec chmod 444 {} +").ok();
    solution.publish(&[]);
    let with_pdbs = solution.log();
    solution.publish(&["-p:IlsymRemovePdbs=true"]).prints("removed 2 PDBs");
    let without_pdbs = solution.log();
    assert!(without_pdbs.contains(" in Oven_"), "{without_pdbs}");
    solution.shell("test -z \"$(find '.the packages' -type f -perm /333)\"").ok();
    solution.shell("test -z \"$(find */obj -size +1M)\"").ok();

    solution.dotnet(&["clean", "Bakery", "-c", "Release"]).ok();
    assert_eq!(solution.resolve(&without_pdbs, &[]).out, with_pdbs);
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_version_published_again_without_ids_warns_only_if_lines_differ() {
    let solution = Solution::new(Sdk::Ten, "");
    solution.publish(&[]);
    solution.publish(&["--use-current-runtime", "--self-contained=false"]);
    solution.assert_resolves(&solution.logs(), &[]);

    solution.move_library_down(10);
    solution.try_publish(&[]).ok().prints("warning ILSYM001: release \"1.0.0\" already has");
    solution.publish(&["-p:IlsymRelease=other"]);
    solution.assert_resolves(&solution.logs(), &["--release", "other"]);
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_odd_names_stay_text() {
    const STORE: &str = r#"Zoë's "store" 100% $HOME & `id`"#;
    let settings = r#"<PropertyGroup>
        <IlsymStore>../Zoë's "store" 100% $HOME &amp; `id`</IlsymStore>
        <IlsymRelease>-é "1" 'x' %PATH% $HOME &amp; a%3Bb * : error X1: y</IlsymRelease>
      </PropertyGroup>"#;
    for sdk in [Sdk::Ten, Sdk::Old] {
        let solution = Solution::with_app_in("R&D Zoë 5% $HOME", sdk, IDS);
        solution.add_to_app(settings);
        solution.publish(&[]);
        solution.assert_resolves(&solution.logs(), &["--store", STORE]);
        let listed = solution.run(&["store", "list", "--store", STORE]).ok();
        listed.prints(r#"-é "1" 'x' %PATH% $HOME & a;b * : error X1: y"#);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_the_project_has_the_last_word_on_offsets() {
    let by_item = Solution::new(Sdk::Ten, "");
    by_item.add_to_app(&format!(
        r#"<ItemGroup><RuntimeHostConfigurationOption Include="{SWITCH}" Value="false"/></ItemGroup>"#
    ));
    let by_template = Solution::new(Sdk::Ten, "");
    by_template.write(
        "Bakery/runtimeconfig.template.json",
        format!(r#"{{"configProperties": {{"{SWITCH}": false}}}}"#),
    );
    for solution in [by_item, by_template] {
        solution.publish(&[]);
        let config: serde_json::Value =
            serde_json::from_slice(&solution.read("out/Bakery.runtimeconfig.json")).unwrap();
        assert_eq!(config["runtimeOptions"]["configProperties"][SWITCH], false);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_failures_are_msbuilds_errors() {
    let solution = Solution::new(Sdk::Ten, "<IlsymRemovePdbs>true</IlsymRemovePdbs>");
    let publish = |args: &[&str]| solution.try_publish(args);
    publish(&["-p:IlsymStore=Bakery.csproj/store"]).exits(1).prints("error ILSYM002: ");
    assert!(solution.path("out/Bakery.pdb").exists());
    let elsewhere = "-p:_IlsymPlatform=plan9-mips";
    publish(&[elsewhere]).exits(1).prints("no ilsym binary for this platform, plan9-mips");
    publish(&["-p:IlsymPath=absent"]).exits(1).prints("error ILSYM003: IlsymPath is");
    let own_program = concat!("-p:IlsymPath=", env!("CARGO_BIN_EXE_ilsym"));
    publish(&[elsewhere, own_program]).ok().prints("2 converted");
}
