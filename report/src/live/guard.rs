//! Access control for the live page: authentication, and defences against cross-site requests and DNS rebinding.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{
    AUTHORIZATION, CACHE_CONTROL, HOST, ORIGIN, REFERRER_POLICY, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
    X_FRAME_OPTIONS,
};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use subtle::ConstantTimeEq;

use super::keys::Keys;

/// Accepts a token as a bearer token, or as the password of Basic authentication with any user name.
fn has_token(headers: &HeaderMap, tokens: &[String]) -> bool {
    let given = headers.get(AUTHORIZATION).map_or(&[][..], HeaderValue::as_bytes);
    let basic = given.strip_prefix(b"Basic ").and_then(|pair| BASE64_STANDARD.decode(pair).ok()).unwrap_or_default();
    let given = given.strip_prefix(b"Bearer ").or(basic.splitn(2, |&byte| byte == b':').nth(1));
    given.is_some_and(|given| tokens.iter().any(|token| token.as_bytes().ct_eq(given).into()))
}

fn refusal(headers: &HeaderMap, has_tls: bool) -> Option<(StatusCode, &'static str)> {
    let header = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = header(HOST).unwrap_or_default();
    // DNS rebinding: a site can point its own name at this address, and would then be the page's origin.
    // With TLS the certificate would not match that name.
    let is_direct = host
        .parse::<Authority>()
        .is_ok_and(|host| host.host() == "localhost" || host.host().trim_matches(['[', ']']).parse::<IpAddr>().is_ok());
    if !is_direct && !has_tls {
        return Some((StatusCode::FORBIDDEN, "open this page by its IP address or as localhost\n"));
    }
    if header(ORIGIN).is_some_and(|origin| origin.split_once("://").is_none_or(|(_, origin)| origin != host)) {
        return Some((StatusCode::FORBIDDEN, "another site cannot use this page\n"));
    }
    None
}

pub(super) async fn guard(State(keys): State<Arc<Keys>>, request: Request, next: Next) -> Response {
    if let Some(refusal) = refusal(request.headers(), keys.identity.is_some()) {
        return refusal.into_response();
    }
    if keys.tokens.as_ref().is_some_and(|tokens| !has_token(request.headers(), tokens)) {
        let challenge = [(WWW_AUTHENTICATE, r#"Basic realm="fedmon""#)];
        return (StatusCode::UNAUTHORIZED, challenge, "give a token as the password, with any name\n").into_response();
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
