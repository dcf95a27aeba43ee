//! The heart of a crash-reporting service: one symbolicator, shared by every worker.
//!
//! `cargo run --example service -- STORE SYMBOLS EVENT.json...`

use std::error::Error;
use std::sync::Arc;

use ilsym_symbolicate::{Config, EventOptions, Source, Store, Symbolicator};

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [store, symbols, events @ ..] = arguments.as_slice() else {
        return Err("usage: service STORE SYMBOLS EVENT.json...".into());
    };

    let mut config = Config::default();
    config.store = Some(Store::new(store));
    config.sources = Source::parse(symbols)?;
    config.on_warning = Some(Arc::new(|warning| eprintln!("warning: {warning}")));
    let symbolicator = Symbolicator::new(config);

    let handle = |path: &str| -> Result<(), Box<dyn Error + Send + Sync>> {
        let event = symbolicator
            .symbolicate_event(&std::fs::read_to_string(path)?, &EventOptions::default())?;
        println!("{path}: resolved {} of {} frames", event.resolved, event.frames);
        Ok(())
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = events.iter().map(|path| scope.spawn(|| handle(path))).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
    })
}
