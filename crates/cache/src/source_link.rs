//! The section that holds the Source Link map.

use zerocopy::IntoBytes;

use crate::error::require;
use crate::layout::{Extent, LinkRule, counted, tag};
use crate::{Cache, Error, Writer};

impl<'a> Cache<'a> {
    /// The Source Link patterns with their URLs, most specific first.
    ///
    /// `ilsym_pdb::SourceLink::from_rules` applies them to paths.
    pub fn source_link_rules(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let section = self.container.section(tag::SOURCE_LINK);
        let (rules, pool) = section.and_then(counted::<LinkRule>).unwrap_or_default();
        // Rules never share text, so only a damaged section can spend more than it has.
        let mut unspent = pool.len();
        rules.iter().map_while(move |rule| {
            unspent = unspent
                .checked_sub(rule.pattern.length.get() as usize)?
                .checked_sub(rule.url.length.get() as usize)?;
            Some((rule.pattern.text(pool)?, rule.url.text(pool)?))
        })
    }

    pub(crate) fn verify_source_link(&self) -> Result<(), Error> {
        let Some(section) = self.container.section(tag::SOURCE_LINK) else { return Ok(()) };
        let stored = counted::<LinkRule>(section).map(|(rules, _)| rules.len());
        let readable = self.source_link_rules().count();
        require(stored == Some(readable), "its Source Link map is unreadable")
    }
}

impl Writer {
    /// Records the Source Link patterns with their URLs, most specific first.
    pub fn set_source_link<'r>(&mut self, rules: impl IntoIterator<Item = (&'r str, &'r str)>) {
        let mut pool = Vec::new();
        let mut append = |text: &str| Extent::append(&mut pool, text.as_bytes());
        let record = |(pattern, url)| LinkRule { pattern: append(pattern), url: append(url) };
        let rules: Vec<_> = rules.into_iter().map(record).collect();
        let section = [&(rules.len() as u32).to_le_bytes(), rules.as_bytes(), &pool].concat();
        self.set_section(tag::SOURCE_LINK, section);
    }
}
