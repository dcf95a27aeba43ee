//! `ilsym serve`

use std::time::Duration;

use crate::Symbolicator;
use anyhow::anyhow;
use ilsym_serve::{Error, Service, Settings};
use ilsym_symbolicate::internal::keep_caches_in_memory;

use crate::cli::args::Serve;
use crate::cli::locations;
use crate::cli::output::{self, Outcome};

const TOKEN: &str = "ILSYM_SERVE_TOKEN";

pub(crate) fn run(args: &Serve) -> anyhow::Result<Outcome> {
    let mut config = locations::config(&args.locations)?;
    locations::expect_deployments(&mut config);
    keep_caches_in_memory(&mut config, args.cache_memory.get());
    // By default, an event whose downloads time out is still answered with its other frames.
    let after_downloads = args.locations.timeout.saturating_add(10);
    let work_seconds = args.work_timeout.map_or(after_downloads, |seconds| seconds.get().into());
    // With `--symbols`, the store is created when the first PDB is converted.
    let absent_store =
        locations::absent_store(&args.locations, &config).filter(|_| config.sources.is_empty());
    let token = std::env::var_os(TOKEN).map(|token| token.to_string_lossy().trim().to_owned());
    let settings = Settings {
        address: args.listen,
        token: token.filter(|token| !token.is_empty()),
        allows_anonymous: args.allow_anonymous,
        body_bytes: args.max_body.get(),
        requests: args.max_requests.get().into(),
        client_timeout: Duration::from_secs(args.client_timeout.get().into()),
        work_timeout: Duration::from_secs(work_seconds),
    };
    let service =
        Service::bind(Symbolicator::new(config), settings).map_err(|error| match error {
            Error::Unguarded(_) => anyhow!("{error}; set {TOKEN}, or pass --allow-anonymous"),
            Error::Listen(..) => anyhow!("{error}; choose another address or port with --listen"),
            Error::InvalidToken => anyhow!("{TOKEN}: {error}"),
            _ => anyhow!("{error}"),
        })?;
    output::note(format_args!("listening on http://{}", service.address()?));
    absent_store.into_iter().for_each(output::warning);
    if let Some(limit) = service.lowered_connection_limit() {
        output::note(format_args!(
            "at most {limit} connections are served; raise the hard limit on open files for more"
        ));
    }
    service.run();
    Ok(Outcome::Success)
}
