//! Kinds of project and of publish. The kit cannot trim or precompile, so some are imitated by the
//! files and properties that the real ones have.

use ilsym_testkit::assert_has;

use super::solution::{IDS, Sdk, Solution, VERSION};

const UNPUBLISHED_PDBS: &str =
    "<CopyOutputSymbolsToPublishDirectory>false</CopyOutputSymbolsToPublishDirectory>";

/// A target that runs once the publish folder is full, and before the package's.
fn after_copying(tasks: &str) -> String {
    format!(r#"<Target Name="Imitate" AfterTargets="CopyFilesToPublishDirectory">{tasks}</Target>"#)
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_web_app_ships_nothing_of_the_package_or_its_store() {
    for sdk in Sdk::CURRENT {
        let solution = Solution::new(sdk, IDS);
        solution.write_app_project("Microsoft.NET.Sdk.Web", "");
        solution.write("Bakery/Pages/Index.cshtml", "@page\n<p>@(1 + 1)</p>");
        solution.publish(&["-p:IlsymStore=symbols"]);
        let first = solution.list("out");
        solution.publish(&["-p:IlsymStore=symbols"]);
        assert_eq!(solution.list("out"), first);
        assert!(first.iter().all(|file| !file.to_lowercase().contains("ilsym")), "{first:?}");
        solution.assert_resolves(&solution.logs(), &["--store", "Bakery/symbols"]);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_solution_can_use_a_global_package_reference() {
    for sdk in Sdk::CURRENT {
        let solution = Solution::new(sdk, "");
        let framework = sdk.framework();
        solution.write("Directory.Build.props", format!(
            "<Project><PropertyGroup><TargetFramework>{framework}</TargetFramework>{IDS}</PropertyGroup></Project>"
        ));
        solution.write("Directory.Packages.props", format!(
            r#"<Project>
                 <PropertyGroup><ManagePackageVersionsCentrally>true</ManagePackageVersionsCentrally></PropertyGroup>
                 <ItemGroup><GlobalPackageReference Include="Ilsym.Build" Version="{VERSION}"/></ItemGroup>
               </Project>"#
        ));
        solution.dotnet(&["new", "sln", "--name", "Shop"]).ok();
        solution.dotnet(&["sln", "add", "Bakery", "Oven"]).ok();
        solution.dotnet(&["publish", "-warnaserror"]).ok();
        solution.shell("mv Bakery/bin/Release/*/publish out").ok();
        let logs = solution.logs();
        assert_has(&logs.without_pdbs, " in Oven_");
        solution.assert_resolves(&logs, &[]);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_each_of_two_frameworks_resolves() {
    for sdk in Sdk::CURRENT {
        // The kit has one version's reference assemblies, so the second framework adds a platform.
        let frameworks = [sdk.framework().to_owned(), format!("{}-windows", sdk.framework())];
        let list = frameworks.join(";");
        let solution = Solution::new(
            sdk,
            &format!("{IDS}<TargetFramework/><TargetFrameworks>{list}</TargetFrameworks>"),
        );
        solution.write(
            "Oven/Oven.cs",
            "public static class Oven { public static void Bake() {
            #if WINDOWS
            throw new System.Exception();
            #else
            throw new System.Exception();
            #endif
        } }",
        );
        let logs = frameworks.map(|framework| {
            solution.publish(&["--framework", &framework]);
            solution.logs()
        });
        assert_ne!(logs[0].with_pdbs, logs[1].with_pdbs);
        logs.iter().for_each(|logs| solution.assert_resolves(logs, &[]));
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_publish_without_a_build_finds_pdbs_that_are_not_published() {
    for sdk in Sdk::CURRENT {
        let solution = Solution::new(sdk, UNPUBLISHED_PDBS);
        solution.dotnet(&["build", "Bakery", "-c", "Release"]).ok();
        solution.publish(&["--no-build"]);
        assert!(!solution.path("out/Bakery.pdb").exists());
        solution.shell("cp Bakery/bin/Release/*/*.pdb out").ok();
        let logs = solution.logs();
        assert_has(&logs.without_pdbs, " in Bakery.dll:token");
        solution.assert_resolves(&logs, &[]);
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_tool_is_packed_without_its_pdbs() {
    for sdk in Sdk::CURRENT {
        let solution = Solution::new(sdk, "<IlsymRemovePdbs>true</IlsymRemovePdbs>");
        solution.add_to_app("<PropertyGroup><PackAsTool>true</PackAsTool></PropertyGroup>");
        solution.dotnet(&["pack", "Bakery", "-o", "packed"]).ok();
        solution.dotnet(&["pack", "Bakery", "-o", "packed", "--no-build"]).ok();
        let package = solution.read("packed/Bakery.1.0.0.nupkg");
        let has = |name: &str| package.windows(name.len()).any(|bytes| bytes == name.as_bytes());
        assert!(has("/Oven.dll") && !has("/Oven.pdb") && !has("/Bakery.pdb"), "{sdk:?}");
        solution.shell("cp -r Bakery/bin/Release/*/publish out").ok();
        solution.resolve(&solution.log(), &[]).prints("Program.cs:line 3");
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_only_the_trimmers_build_is_recorded_and_a_lost_pdb_gets_a_warning() {
    let trimmed = Solution::new(Sdk::Ten, "");
    trimmed.move_library_down(10);
    trimmed.publish(&[]);
    let library = trimmed.path("out/Oven").display().to_string();
    let solution = Solution::new(Sdk::Ten, "<IntermediateLinkDir>obj/x/</IntermediateLinkDir>");
    solution.add_to_app(&after_copying(&format!(
        r#"<Copy SourceFiles="{library}.dll" DestinationFolder="$(PublishDir)"/>
           <Delete Files="$(PublishDir)Oven.pdb"/>
           <Copy SourceFiles="{library}.pdb" DestinationFolder="obj/x" Condition="'$(TrimmerRemoveSymbols)' != 'true'"/>"#
    )));
    solution.try_publish(&["-p:TrimmerRemoveSymbols=true"]).ok().prints(
        "warning ILSYM001: Oven.dll has no PDB, so its frames will get no lines: the trimmer \
         removed its symbols. Set TrimmerRemoveSymbols=false",
    );
    solution.publish(&[]).prints("1 converted");
    solution.shell(&format!("cp '{library}.pdb' out")).ok();
    let logs = solution.logs();
    assert_has(&logs.with_pdbs, "Oven.cs:line 13");
    solution.assert_resolves(&logs, &[]);
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_a_project_without_a_pdb_gets_a_warning() {
    for sdk in Sdk::CURRENT {
        let solution = Solution::new(sdk, "<DebugType>none</DebugType>");
        let ran = solution.try_publish(&[]).ok();
        let ran = ran.prints("warning ILSYM001: Bakery.dll has no PDB");
        ran.prints("warning ILSYM001: Oven.dll has no PDB").prints("set IlsymRemovePdbs=true");
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_apps_that_log_no_offsets_keep_call_sites() {
    let remove_assemblies = r#"<ItemGroup><Managed Include="$(PublishDir)*.dll;$(PublishDir)*.pdb"/></ItemGroup>
        <Delete Files="@(Managed)"/>"#;
    for (property, tasks) in
        [("PublishAot", remove_assemblies), ("UsingMicrosoftNETSdkBlazorWebAssembly", "")]
    {
        let solution = Solution::new(Sdk::Eight, "");
        let imitation = format!("<PropertyGroup><{property}>true</{property}></PropertyGroup>");
        solution.add_to_app(&after_copying(&(imitation + tasks)));
        solution.publish(&[]).prints("2 converted").prints("`ilsym crash.log --infer`");
        let log = "System.Exception: burnt\n   at Oven.Bake() + 0x2b\n   at Program.Main() + 0x9\n";
        solution.resolve(log, &["--infer"]).prints("Oven.cs:line 3").prints("Program.cs:line 3");
    }
}

#[test]
#[ignore = "needs the reference kit and the package"]
fn with_package_mobile_apps_are_taken_from_the_builds_folders() {
    let move_out = r#"<ItemGroup><Managed Include="$(PublishDir)*.dll;$(PublishDir)*.pdb"/></ItemGroup>
        <Move SourceFiles="@(Managed)" DestinationFolder="$(IntermediateOutputPath)$(Moved)"/>"#;
    for (platform, folder) in [("android", "unused"), ("ios", "linked")] {
        let solution = Solution::new(Sdk::Ten, "");
        let imitation = format!(
            "<PropertyGroup><TargetPlatformIdentifier>{platform}</TargetPlatformIdentifier><Moved>{folder}</Moved></PropertyGroup>"
        );
        solution.add_to_app(&after_copying(&(imitation + move_out)));
        solution.publish(&[]).prints("2 converted");
        solution.shell(&format!("mv Bakery/obj/Release/*/{folder}/* out")).ok();
        solution.assert_resolves(&solution.logs(), &[]);
    }
}
