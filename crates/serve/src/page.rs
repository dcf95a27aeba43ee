//! `GET /`: one document, with its style and its script inside it.

use std::sync::LazyLock;

use axum::http::header::CONTENT_SECURITY_POLICY;
use axum::response::{Html, IntoResponse};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

struct Page {
    html: String,
    policy: String,
}

static PAGE: LazyLock<Page> = LazyLock::new(|| {
    // A browser hashes text with its line endings normalised, and a checkout may have changed them.
    let style = include_str!("../page/style.css").replace('\r', "");
    let script = concat!(include_str!("../page/render.js"), include_str!("../page/form.js"))
        .replace('\r', "");
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
    Page {
        policy: format!(
            "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; connect-src 'self'; img-src data:; \
             base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
            hash(&script),
            hash(&style)
        ),
        html: include_str!("../page/index.html")
            .replace("/* style */", &style)
            .replace("/* script */", &script),
    }
});

pub(crate) async fn get() -> impl IntoResponse {
    ([(CONTENT_SECURITY_POLICY, PAGE.policy.as_str())], Html(PAGE.html.as_str()))
}
