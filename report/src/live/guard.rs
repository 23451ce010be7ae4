//! Keeps other web sites away from the page.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::{CACHE_CONTROL, HOST, ORIGIN, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

fn refusal(headers: &HeaderMap) -> Option<(StatusCode, &'static str)> {
    let header = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = header(HOST).unwrap_or_default();
    // A site can point a name of its own at this address, and would then count as the page's origin.
    let is_direct = host
        .parse::<Authority>()
        .is_ok_and(|host| host.host() == "localhost" || host.host().trim_matches(['[', ']']).parse::<IpAddr>().is_ok());
    if !is_direct {
        return Some((StatusCode::FORBIDDEN, "open this page by its IP address or as localhost\n"));
    }
    if header(ORIGIN).is_some_and(|origin| origin.split_once("://").is_none_or(|(_, origin)| origin != host)) {
        return Some((StatusCode::FORBIDDEN, "another site cannot use this page\n"));
    }
    None
}

pub(super) async fn guard(request: Request, next: Next) -> Response {
    if let Some(refusal) = refusal(request.headers()) {
        return refusal.into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (X_FRAME_OPTIONS, "DENY"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        (CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
