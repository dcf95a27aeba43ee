//! Build ids and dependencies on loopback servers.

use ilsym_symbolicate::{Config, Server, Source};
use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{Rewrite, Version, trace_of};

use super::{APP, Frames, PACKAGE, PLAIN_APP, Site, no_release, release};

fn with_remote_store(server: &TestServer) -> Config {
    let mut config = Config::default();
    config.remote_store = Some(Server::new(&server.url).unwrap());
    (config.proxy_from_environment, config.retries) = (false, 0);
    config
}

#[test]
fn the_number_of_reads_does_not_grow_with_the_releases() {
    let library = Version::with_id("Library", 1);
    let reads = [2, 40].map(|releases| {
        let site = Site::new();
        for number in 1..=releases {
            site.release(
                &number.to_string(),
                &[Version::with_id("App", number), library, PACKAGE[0]],
            );
        }
        let server = TestServer::of_folder(site.0.path("store"));
        // The library is in every release, and the app's build in one.
        for builds in [&[PACKAGE[0], library][..], &[PACKAGE[0], library, APP[0]]] {
            Frames::of(with_remote_store(&server), &no_release(), &trace_of(builds)).are_of(builds);
        }
        server.requests().len()
    });
    assert_eq!(reads, [4 + 6; 2], "each run reads a file for each id, a release and each cache");
}

#[test]
fn a_build_in_many_different_releases_resolves_without_reading_them() {
    let site = Site::new();
    for number in 1..=17 {
        site.release(&number.to_string(), &[APP[0], Version::without_id("Kit", number)]);
    }
    let server = TestServer::of_folder(site.0.path("store"));
    let frames =
        Frames::of(with_remote_store(&server), &no_release(), &trace_of(&[PACKAGE[0], APP[0]]));
    frames.have_lines(&[0, APP[0].line()]).because("ambiguous_build", "too many");
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn a_store_that_is_down_is_asked_once_and_a_folder_with_the_build_still_serves() {
    let (site, server) = (Site::new(), TestServer::start(|_| Reply::Status(503)));
    let log = trace_of(&APP[..1]) + &trace_of(&APP[1..]);
    Frames::of(with_remote_store(&server), &no_release(), &log).because("no_symbols", "503");
    assert_eq!(server.requests().len(), 1);
    site.write("publish", &APP[..1]);
    let mut config = with_remote_store(&server);
    config.sources.push(Source::Path(site.0.path("publish")));
    Frames::of(config, &no_release(), &log).have_lines(&[APP[0].line(), 0]);
}

/// Answers as NuGet does, only to a request with a checksum.
fn symbol_server(name: &str, guid: String, pdb: Vec<u8>) -> TestServer {
    let key = format!("/{name}/{guid}FFFFFFFF/{name}");
    TestServer::start(move |request| match request.header("SymbolChecksum") {
        None => Reply::Status(403),
        Some(_) if request.target.eq_ignore_ascii_case(&key) => Reply::Body(pdb.clone()),
        Some(_) => Reply::Status(404),
    })
}

fn with_symbol_server(site: &Site, server: &TestServer) -> Config {
    let mut config = site.config(&[]);
    config.sources.push(Source::Server(Server::new(&server.url).unwrap()));
    config.proxy_from_environment = false;
    config
}

#[test]
fn a_dependency_is_fetched_by_its_recorded_id_and_checksum_under_its_pdbs_real_name() {
    let with_id = Version::with_id("Kit", 1);
    let cases = [
        (PACKAGE[0], "Kit.pdb"),
        (PACKAGE[0], "Renamed.pdb"),
        (with_id, "Kit.pdb"),
        (with_id.after(Rewrite::Woven), "Kit.pdb"),
    ];
    for (package, pdb_name) in cases {
        let site = Site::new();
        let assembly = package.assembly_named(&package.module_name(), pdb_name);
        site.0.write("1/Kit.dll", assembly.build());
        site.release("1", &PLAIN_APP[..1]);
        let builds = [package, PLAIN_APP[0]];

        let mut altered = PACKAGE[1].pdb();
        altered.id = package.pdb().id;
        let server = symbol_server(pdb_name, package.pdb_guid(), altered.build());
        let frames =
            Frames::of(with_symbol_server(&site, &server), &release("1"), &trace_of(&builds));
        frames.because("unusable_symbols", "checksum");

        let server = symbol_server(pdb_name, package.pdb_guid(), package.pdb().build());
        let options = if package.has_id { no_release() } else { release("1") };
        Frames::of(with_symbol_server(&site, &server), &options, &trace_of(&builds))
            .are_of(&builds);
    }
}
