//! `GET /releases`

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use ilsym_symbolicate::internal::{list_releases, printable_json};
use serde_json::{Value, json};

use crate::parameters::{Parameters, QueryPairs};
use crate::rejection::Rejection;
use crate::state::ServiceState;
use crate::work::Work;

const USUAL_PAGE: u32 = 100;
const LARGEST_PAGE: u32 = 1000;

pub(crate) async fn get(
    State(state): State<Arc<ServiceState>>,
    query: QueryPairs,
) -> Result<impl IntoResponse, Rejection> {
    let parameters = Parameters::of(query, &["filter", "limit", "offset"])?;
    let filter = parameters.text("filter").unwrap_or_default().to_lowercase();
    let limit = parameters.number("limit", 1..=LARGEST_PAGE)?.unwrap_or(USUAL_PAGE) as usize;
    let offset = parameters.number("offset", 0..=u32::MAX)?.unwrap_or(0) as usize;
    let page = move |state: &ServiceState, _: &Work| {
        let mut releases = list_releases(&state.symbolicator)
            .map_err(|why| Rejection::StoreFailed(why.to_string()))?;
        releases.retain(|listed| listed.name.to_lowercase().contains(&filter));
        let page = releases.iter().skip(offset).take(limit).map(|listed| {
            json!({"name": listed.name, "recorded": date(listed.recorded), "modules": listed.contents.module_count()})
        });
        let (page, total) = (page.collect::<Value>(), releases.len());
        let next_offset = Some(offset.saturating_add(limit)).filter(|&next| next < total);
        Ok(json!({"releases": page, "total": total, "next_offset": next_offset}))
    };
    let json = state.run_blocking(page).await?.to_string();
    Ok(([(CONTENT_TYPE, "application/json")], format!("{}\n", printable_json(&json))))
}

/// A release's file can claim any time, and `humantime` only formats the years 1970 to 9999.
fn date(time: SystemTime) -> String {
    const END_OF_9999: Duration = Duration::from_secs(253_402_300_799);
    let time = time.clamp(SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH + END_OF_9999);
    humantime::format_rfc3339_seconds(time).to_string()
}
