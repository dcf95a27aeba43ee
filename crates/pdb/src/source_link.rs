//! Source Link: the map from document names to URLs, with Microsoft's rules.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::error::{Error, Result};
use crate::{LimitExceeded, Limits};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Where the sources of a build can be downloaded.
///
/// ```
/// use ilsym_pdb::{Limits, SourceLink};
///
/// let json = br#"{"documents": {"C:\\src\\*": "https://example.com/raw/*"}}"#;
/// let link = SourceLink::parse(json, &Limits::default())?;
/// assert_eq!(link.url(r"c:\SRC\C#\A.cs").unwrap(), "https://example.com/raw/C%23/A.cs");
/// # Ok::<(), ilsym_pdb::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SourceLink {
    /// Patterns with their URLs, in the order in which they are tried.
    rules: Vec<(String, String)>,
    /// The indexes of the rules for single files, in order of pattern. A source server's index
    /// has one for every file, and tells apart those that differ only in case.
    exact: Vec<usize>,
}

impl SourceLink {
    /// Reads the JSON record. A byte-order mark, trailing commas and unknown keys are accepted.
    pub fn parse(json: &[u8], limits: &Limits) -> Result<Self> {
        #[derive(serde::Deserialize)]
        struct Record {
            #[serde(default)]
            documents: BTreeMap<String, String>,
        }
        let size = json.len() as u64;
        LimitExceeded::check("the size of the Source Link record", size, limits.source_bytes)?;
        let json = without_trailing_commas(json.strip_prefix(b"\xef\xbb\xbf").unwrap_or(json));
        let record: Record = serde_json::from_slice(&json)
            .map_err(|error| Error::SourceLink(error.to_string().into()))?;
        Self::from_rules(record.documents)
    }

    /// Builds the map from patterns and their URLs. One invalid rule invalidates it.
    pub fn from_rules<S: Into<String>>(rules: impl IntoIterator<Item = (S, S)>) -> Result<Self> {
        let mut rules: Vec<(String, String)> =
            rules.into_iter().map(|(pattern, url)| (pattern.into(), url.into())).collect();
        for (pattern, url) in &rules {
            let prefix = pattern.strip_suffix('*');
            let has_inner_star = prefix.unwrap_or(pattern).contains('*');
            let stars_allowed = usize::from(prefix.is_some());
            if pattern.is_empty() || has_inner_star || url.matches('*').count() > stars_allowed {
                let problem = format!("the rule for {pattern:?} is empty or has a misplaced '*'");
                return Err(Error::SourceLink(problem.into()));
            }
        }
        rules.sort_by_cached_key(|(pattern, _)| {
            (Reverse(pattern.trim_end_matches('*').chars().count()), pattern.ends_with('*'))
        });
        let mut exact: Vec<usize> =
            (0..rules.len()).filter(|&index| !rules[index].0.ends_with('*')).collect();
        exact.sort_by_key(|&index| &rules[index].0);
        Ok(Self { rules, exact })
    }

    /// The patterns with their URLs, most specific first.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.rules.iter().map(|(pattern, url)| (pattern.as_str(), url.as_str()))
    }

    /// The URL of the document named `path`, if a rule covers it.
    pub fn url(&self, path: &str) -> Option<String> {
        if path.contains('*') {
            return None;
        }
        let place = self.exact.partition_point(|&index| self.rules[index].0.as_str() < path);
        if let Some((pattern, url)) = self.exact.get(place).map(|&index| &self.rules[index])
            && pattern == path
        {
            return Some(url.clone());
        }
        self.rules().find_map(|(pattern, url)| match pattern.strip_suffix('*') {
            Some(prefix) => strip_prefix_ignoring_case(path, prefix).map(|rest| expand(url, rest)),
            None => (strip_prefix_ignoring_case(path, pattern) == Some("")).then(|| url.to_owned()),
        })
    }
}

fn strip_prefix_ignoring_case<'p>(path: &'p str, prefix: &str) -> Option<&'p str> {
    let mut rest = path.chars();
    let same = |a: char, b: char| a == b || a.to_uppercase().eq(b.to_uppercase());
    let is_next = |expected| rest.next().is_some_and(|found| same(found, expected));
    prefix.chars().all(is_next).then_some(rest.as_str())
}

fn expand(template: &str, remainder: &str) -> String {
    let (before, after) = template.split_once('*').unwrap_or((template, ""));
    let mut url = String::with_capacity(template.len() + remainder.len());
    url.push_str(before);
    for (index, segment) in remainder.split(['/', '\\']).enumerate() {
        if index > 0 {
            url.push('/');
        }
        url.extend(utf8_percent_encode(segment, ESCAPED));
    }
    url + after
}

/// Blanks each comma that directly precedes a closing bracket, outside strings.
fn without_trailing_commas(json: &[u8]) -> Cow<'_, [u8]> {
    let mut cleaned = Cow::Borrowed(json);
    let (mut in_string, mut escaped, mut pending_comma) = (false, false, None::<usize>);
    for (index, &byte) in json.iter().enumerate() {
        if in_string {
            in_string = escaped || byte != b'"';
            escaped = !escaped && byte == b'\\';
        } else if !byte.is_ascii_whitespace() {
            if let (b'}' | b']', Some(comma)) = (byte, pending_comma) {
                cleaned.to_mut()[comma] = b' ';
            }
            in_string = byte == b'"';
            pending_comma = (byte == b',').then_some(index);
        }
    }
    cleaned
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(documents: &str) -> Result<SourceLink> {
        SourceLink::parse(
            format!(r#"{{"other": [1,], "documents": {{{documents}}},}}"#).as_bytes(),
            &Limits::default(),
        )
    }

    #[test]
    fn the_longest_pattern_wins_and_case_is_ignored() {
        let link =
            parse(r#""/a/*": "short/*?raw", "/A/É/*": "long/", "/a/é/x,}.cs": "exact","#).unwrap();
        assert_eq!(link.url("/a/B c\\d#.cs").unwrap(), "short/B%20c/d%23.cs?raw");
        assert_eq!(link.url("/a/é/Ü.cs").unwrap(), "long/%C3%9C.cs");
        assert_eq!(link.url("/A/É/X,}.cs").unwrap(), "exact");
    }

    #[test]
    fn slashes_stay_distinct_and_paths_with_a_star_never_match() {
        let link = parse(r#""/a/*": "u/*""#).unwrap();
        assert_eq!(link.url("\\a\\b.cs"), None);
        assert_eq!(link.url("/a/*.cs"), None);
    }

    #[test]
    fn one_invalid_rule_invalidates_the_map() {
        for rule in
            [r#""": "u""#, r#""/*/a": "u""#, r#""/a": "u/*""#, r#""/a*": "*/*""#, r#""/a": 1"#]
        {
            assert!(matches!(parse(rule), Err(Error::SourceLink(_))), "{rule}");
        }
    }
}
