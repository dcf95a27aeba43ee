//! The NuGet packages: `Ilsym.Build`, and the command as a .NET tool.

use crate::VERSION;
use crate::archives::{self, ArchivedFile};
use crate::platform::Platform;

/// A file's name and content.
type Output = (String, Vec<u8>);

const TOOL: &str = "ilsym";
const TOOL_DESCRIPTION: &str = "Turns .NET stack frames back into files and lines.";

pub(crate) fn build_package(programs: &[(Platform, Vec<u8>)]) -> anyhow::Result<Output> {
    let mut files = vec![
        ArchivedFile::text(
            "build/Ilsym.Build.targets",
            include_str!("../package/Ilsym.Build.targets"),
        ),
        ArchivedFile::text("build/BuildIds.targets", include_str!("../package/BuildIds.targets")),
        ArchivedFile::text("build/Publish.targets", include_str!("../package/Publish.targets")),
    ];
    for (platform, program) in programs {
        let name = format!("tools/{}/{}", platform.runtime_id, platform.program_name());
        files.push(ArchivedFile::program(&name, program));
    }
    let description = "Keeps the symbols of each published build, so that its stack traces can be \
                       turned back into files and lines.";
    package(
        "Ilsym.Build",
        description,
        "<developmentDependency>true</developmentDependency>",
        files,
    )
}

/// The package that users install. It only names the package of each platform.
pub(crate) fn tool_package(programs: &[(Platform, Vec<u8>)]) -> anyhow::Result<Output> {
    let entry = |(Platform { runtime_id, .. }, _): &(Platform, Vec<u8>)| {
        format!(
            r#"<RuntimeIdentifierPackage RuntimeIdentifier="{runtime_id}" Id="{TOOL}.{runtime_id}" />"#
        )
    };
    let entries: String = programs.iter().map(entry).collect();
    let packages = format!("<RuntimeIdentifierPackages>{entries}</RuntimeIdentifierPackages>");
    let settings = tool_settings("", &packages);
    let files = vec![ArchivedFile::text("tools/any/any/DotnetToolSettings.xml", &settings)];
    package(TOOL, TOOL_DESCRIPTION, &package_type("DotnetTool"), files)
}

pub(crate) fn platform_package(platform: Platform, program: &[u8]) -> anyhow::Result<Output> {
    let (runtime_id, name) = (platform.runtime_id, platform.program_name());
    let settings = tool_settings(&format!(r#"EntryPoint="{name}" Runner="executable""#), "");
    let files = vec![
        ArchivedFile::text(&format!("tools/any/{runtime_id}/DotnetToolSettings.xml"), &settings),
        ArchivedFile::program(&format!("tools/any/{runtime_id}/{name}"), program),
    ];
    let id = format!("{TOOL}.{runtime_id}");
    package(&id, TOOL_DESCRIPTION, &package_type("DotnetToolRidPackage"), files)
}

fn tool_settings(command_attributes: &str, elements: &str) -> String {
    let command = format!(r#"<Command Name="{TOOL}" {command_attributes} />"#);
    format!(
        r#"<DotNetCliTool Version="2"><Commands>{command}</Commands>{elements}</DotNetCliTool>"#
    )
}

fn package_type(name: &str) -> String {
    format!(r#"<packageTypes><packageType name="{name}" /></packageTypes>"#)
}

/// `metadata` has further elements for the manifest.
fn package(
    id: &str,
    description: &str,
    metadata: &str,
    files: Vec<ArchivedFile<'_>>,
) -> anyhow::Result<Output> {
    let programs = files.iter().map(ArchivedFile::name).filter(|name| name.ends_with("/ilsym"));
    // A file without an extension needs its own entry among the content types.
    let overrides: String = programs
        .map(|name| format!(r#"<Override PartName="/{name}" ContentType="application/octet" />"#))
        .collect();
    let values = [
        ("$id$", id),
        ("$version$", VERSION),
        ("$description$", description),
        ("$metadata$", metadata),
        ("$overrides$", &overrides),
    ];
    let fill = |template: &str| {
        values.iter().fold(template.to_owned(), |text, (name, value)| text.replace(name, value))
    };
    let manifest = fill(include_str!("../package/manifest.nuspec"));
    let content_types = fill(include_str!("../package/content-types.xml"));
    let relationships = fill(include_str!("../package/relationships.xml"));
    let mut all = vec![
        ArchivedFile::text(&format!("{id}.nuspec"), &manifest),
        ArchivedFile::text("[Content_Types].xml", &content_types),
        ArchivedFile::text("_rels/.rels", &relationships),
    ];
    all.extend(files);
    Ok((format!("{id}.{VERSION}.nupkg"), archives::zip(&all)?))
}
