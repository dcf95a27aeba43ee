//! Checking a query's parameters. An unknown one is an error, so that no typo goes unseen.
//!
//! The checks are not left to serde, because a switch such as `?infer` may have no value, and
//! because each error should say what is allowed.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::rejection::Rejection;

/// A query string as axum parses it, with any repeated names kept.
pub(crate) type QueryPairs = axum::extract::Query<Vec<(String, String)>>;

pub(crate) struct Parameters(BTreeMap<String, String>);

impl Parameters {
    pub(crate) fn of(query: QueryPairs, known: &[&str]) -> Result<Self, Rejection> {
        let mut parameters = BTreeMap::new();
        for (name, value) in query.0 {
            if !known.contains(&&*name) {
                let message = format!("{name:?} is no parameter; they are {}", known.join(", "));
                return Err(Rejection::BadRequest(message));
            }
            if parameters.insert(name.clone(), value).is_some() {
                return Err(Rejection::BadRequest(format!("`{name}` is given twice")));
            }
        }
        Ok(Self(parameters))
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(crate) fn is_on(&self, name: &str) -> Result<bool, Rejection> {
        match self.text(name).map(str::to_ascii_lowercase).as_deref() {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1") => Ok(true),
            Some(_) => {
                Err(Rejection::BadRequest(format!("`{name}` must be true, false or have no value")))
            }
        }
    }

    pub(crate) fn number(
        &self,
        name: &str,
        allowed: RangeInclusive<u32>,
    ) -> Result<Option<u32>, Rejection> {
        let Some(text) = self.text(name) else { return Ok(None) };
        match text.parse() {
            Ok(number) if allowed.contains(&number) => Ok(Some(number)),
            _ => {
                let (least, most) = allowed.into_inner();
                Err(Rejection::BadRequest(format!(
                    "`{name}` must be a number from {least} to {most}"
                )))
            }
        }
    }
}
