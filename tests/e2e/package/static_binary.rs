//! The Linux binary of the package, which must run where there is no glibc.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use ilsym_testkit::{SERVER_KEY, event_with, shop_image, shop_pdb};

use super::solution::{VERSION, feed};
use crate::support::Sandbox;

/// A sandbox whose folder `root` has the binary, as `ilsym`.
fn unpacked() -> Sandbox {
    let sandbox = Sandbox::new();
    let archive = format!("'{}'/ilsym-{VERSION}-linux-*.tar.gz", feed());
    let script =
        format!("mkdir root && tar -xf {archive} && mv $(find . -name ilsym -type f) root");
    sandbox.shell(&script).ok();
    sandbox
}

#[test]
#[ignore = "needs the package, openssl and user namespaces"]
fn https_and_host_names_work_with_no_other_program_or_library() {
    let sandbox = unpacked();
    sandbox.write(&format!("served/{SERVER_KEY}"), shop_pdb().build());
    sandbox.write("root/event.json", event_with(shop_image()));
    sandbox.write("root/etc/hosts", "127.0.0.1 symbols.test\n");
    // A static glibc would try to load the first of these as a shared library.
    sandbox.write("root/etc/nsswitch.conf", "hosts: myhostname [!SUCCESS=return] files\n");
    sandbox
        .shell(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem \
             -out root/certificate.pem -subj /CN=symbols.test -addext subjectAltName=DNS:symbols.test \
             -addext basicConstraints=critical,CA:FALSE",
        )
        .ok();
    let mut server = Command::new("openssl")
        .args(["s_server", "-WWW", "-accept", "127.0.0.1:0"])
        .args(["-key", "../key.pem", "-cert", "../root/certificate.pem"])
        .current_dir(sandbox.path("served"))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines().map_while(Result::ok);
    let port = lines.find_map(|line| Some(line.strip_prefix("ACCEPT 127.0.0.1:")?.to_owned()));

    let ran = sandbox.shell(&format!(
        "SSL_CERT_FILE=/certificate.pem unshare --map-root-user --root root \
         /ilsym symbolicate /event.json --store /store --symbols https://symbols.test:{}",
        port.unwrap_or_default()
    ));
    server.kill().and_then(|()| server.wait()).unwrap();
    ran.ok().says("resolved 1 of 1").prints("/src/Cart.cs");
}
