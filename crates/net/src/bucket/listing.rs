//! Removing from a listing the keys that `object_store` rejects, such as `a//b`. One such key would
//! fail the whole listing, although no store has a file of that name.

use object_store::path::Path;
use reqwest::Url;

/// The element of each kind of entry, and the element in it that has the key. The first two are
/// Amazon's and Google's, and the others are Azure's.
const ENTRIES: [(&str, &str); 4] =
    [("Contents", "Key"), ("CommonPrefixes", "Prefix"), ("Blob", "Name"), ("BlobPrefix", "Name")];

pub(super) fn is_listing(url: &Url) -> bool {
    url.query_pairs().any(|(name, value)| name == "list-type" || name == "comp" && value == "list")
}

pub(super) fn without_stray_keys(xml: String) -> String {
    ENTRIES.into_iter().fold(xml, |xml, (entry, key)| retain_entries(&xml, entry, key))
}

fn retain_entries(xml: &str, entry: &str, key: &str) -> String {
    let (open, close) = (format!("<{entry}>"), format!("</{entry}>"));
    let (key_open, key_close) = (format!("<{key}>"), format!("</{key}>"));
    let mut kept = String::with_capacity(xml.len());
    for part in xml.split_inclusive(&close) {
        let (before, element) = part.split_at(part.find(&open).unwrap_or(part.len()));
        let key = element.split_once(&key_open).and_then(|(_, rest)| rest.split_once(&key_close));
        kept.push_str(before);
        if !key.is_some_and(|(key, _)| is_stray(key)) {
            kept.push_str(element);
        }
    }
    kept
}

/// XML has a control character as a reference, such as `&#x1;` or `&#10;`.
fn is_stray(key: &str) -> bool {
    let is_control = |reference: &str| {
        let number = reference.split(';').next().unwrap_or_default();
        let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
        u8::from_str_radix(digits, radix).is_ok_and(|code| code.is_ascii_control())
    };
    Path::parse(key).is_err() || key.split("&#").skip(1).any(is_control)
}
