//! A query's parameters. One that a route does not know is an error, so that no typo goes unseen.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use axum::http::Uri;

use crate::refusal::Refusal;

pub(crate) struct Parameters(BTreeMap<String, String>);

impl Parameters {
    pub(crate) fn of(uri: &Uri, known: &[&str]) -> Result<Self, Refusal> {
        let mut parameters = BTreeMap::new();
        for (name, value) in form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()) {
            if !known.contains(&&*name) {
                return Err(Refusal::BadRequest(format!(
                    "{name:?} is no parameter; they are {}",
                    known.join(", ")
                )));
            }
            if parameters.insert(name.to_string(), value.into_owned()).is_some() {
                return Err(Refusal::BadRequest(format!("`{name}` is given twice")));
            }
        }
        Ok(Self(parameters))
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(crate) fn is_on(&self, name: &str) -> Result<bool, Refusal> {
        match self.text(name).map(str::to_ascii_lowercase).as_deref() {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1") => Ok(true),
            Some(_) => {
                Err(Refusal::BadRequest(format!("`{name}` must be true, false or have no value")))
            }
        }
    }

    pub(crate) fn number(
        &self,
        name: &str,
        allowed: RangeInclusive<u32>,
    ) -> Result<Option<u32>, Refusal> {
        let parse = |text: &str| {
            text.parse().ok().filter(|number| allowed.contains(number)).ok_or_else(|| {
                Refusal::BadRequest(format!(
                    "`{name}` must be a number from {} to {}",
                    allowed.start(),
                    allowed.end()
                ))
            })
        };
        self.text(name).map(parse).transpose()
    }
}
