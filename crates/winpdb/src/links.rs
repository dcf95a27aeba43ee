//! The URLs of sources, from Source Link and from the source server's index.

use std::borrow::Cow;

use ilsym_pdb::{LimitExceeded, Limits, SourceLink};

use crate::msf::StreamIndex;
use crate::{Result, WindowsPdb, source_server};

impl<'a> WindowsPdb<'a> {
    /// The map from documents to URLs, if the build recorded one of either kind.
    pub fn source_link(&self, limits: &Limits) -> Result<Option<SourceLink>> {
        let mut budget = limits.budget(self.stored_size());
        let mut rules: Vec<(String, String)> = Vec::new();
        // The C++ linker numbers those that it takes from libraries: `sourcelink$1`.
        let is_source_link = |name: &str| name == "sourcelink" || name.starts_with("sourcelink$");
        for (_, &index) in self.named_streams.iter().filter(|(name, _)| is_source_link(name)) {
            let json = self.link_record(index, limits)?;
            budget.spend(json.len())?;
            // That linker also leaves an empty one.
            if json.is_empty() {
                continue;
            }
            let link = SourceLink::parse(&json, limits)?;
            rules.extend(link.rules().map(|(pattern, url)| (pattern.to_owned(), url.to_owned())));
        }
        if let Some(&index) = self.named_streams.get("srcsrv") {
            let linked = SourceLink::from_rules(rules.clone())?;
            let text = self.link_record(index, limits)?;
            for (path, url) in source_server::urls(&String::from_utf8_lossy(&text), &mut budget)? {
                budget.spend(linked.rules().len())?;
                if linked.url(&path).is_none() {
                    rules.push((path, url));
                }
            }
        }
        (!rules.is_empty()).then(|| SourceLink::from_rules(rules)).transpose()
    }

    fn link_record(&self, index: StreamIndex, limits: &Limits) -> Result<Cow<'a, [u8]>> {
        let stream = self.msf.stream(index, "the record of source URLs")?;
        let size = stream.size() as u64;
        LimitExceeded::check("the size of the record of source URLs", size, limits.source_bytes)?;
        stream.whole()
    }
}
