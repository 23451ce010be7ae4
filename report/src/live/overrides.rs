//! An operator's overrides over HTTP: their JSON form, and the handler of `POST /override`.

use std::fmt;
use std::sync::{Arc, OnceLock};

use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use fedmon_acceptor::Moment;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use tokio::sync::oneshot;

/// A custom header prevents cross-site request forgery: it needs a CORS preflight, which this server never grants.
pub(super) const TOKEN_HEADER: &str = "fedmon-override-token";
const MIN_TOKEN_LENGTH: usize = 8;
pub(super) const MAX_BODY_BYTES: usize = 16 << 10;

/// The secret that overrides need. It cannot be printed.
pub struct Token(pub(super) String);

impl Token {
    /// Surrounding whitespace is trimmed.
    pub fn new(text: &str) -> Result<Self, OverrideError> {
        let text = text.trim();
        match text.len() >= MIN_TOKEN_LENGTH && text.bytes().all(|byte| byte.is_ascii_graphic()) {
            true => Ok(Self(text.into())),
            false => {
                Err(OverrideError(format!("a token is at least {MIN_TOKEN_LENGTH} ASCII characters with no spaces")))
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "lowercase", deny_unknown_fields)]
pub enum Override {
    Force {
        target: String,
        #[serde(default)]
        value: String,
    },
    Set {
        target: String,
        value: String,
    },
    Resume {
        target: Option<String>,
    },
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Force { target, value } if value.is_empty() => write!(f, "force {target}"),
            Self::Force { target, value } => write!(f, "force {target} to {value}"),
            Self::Set { target, value } => write!(f, "set {target} to {value}"),
            Self::Resume { target: Some(target) } => write!(f, "resume {target}"),
            Self::Resume { target: None } => f.write_str("resume"),
        }
    }
}

/// The step that carried an override out.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Acknowledgement {
    pub step: u64,
    pub time: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct OverrideError(pub(super) String);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum ResponseBody {
    Done(Acknowledgement),
    Refused { error: String },
}

/// The operator waits on this. If it is dropped, the answer is that the run has ended.
pub struct Reply(oneshot::Sender<Result<Moment, String>>);

impl Reply {
    /// Where the override was carried out, or why it was not.
    pub fn send(self, answer: Result<Moment, String>) {
        drop(self.0.send(answer));
    }
}

pub(super) type Handler = Box<dyn Fn(Override, Reply) + Send + Sync>;
/// The token and the handler of overrides. Empty while overrides are off.
pub(super) type HandlerSlot = Arc<OnceLock<(Token, Handler)>>;

pub(super) async fn handle(
    State(handler_slot): State<HandlerSlot>,
    headers: HeaderMap,
    body: Bytes,
) -> (StatusCode, Json<ResponseBody>) {
    match dispatch(&handler_slot, &headers, &body).await {
        Ok(at) => {
            (StatusCode::OK, Json(ResponseBody::Done(Acknowledgement { step: at.step, time: at.stamp.to_string() })))
        }
        Err((status, error)) => (status, Json(ResponseBody::Refused { error })),
    }
}

async fn dispatch(
    handler_slot: &HandlerSlot,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<Moment, (StatusCode, String)> {
    let header = |name: &str| headers.get(name).map(|value| value.as_bytes());
    let off = || (StatusCode::FORBIDDEN, "overrides are off; `fedmon run --realtime --overrides` turns them on".into());
    let (Token(token), handler) = handler_slot.get().ok_or_else(off)?;
    if header("sec-fetch-site").is_some_and(|site| site != b"same-origin") {
        return Err((StatusCode::FORBIDDEN, "another site cannot send overrides".into()));
    }
    if !bool::from(header(TOKEN_HEADER).unwrap_or_default().ct_eq(token.as_bytes())) {
        return Err((StatusCode::UNAUTHORIZED, "the token is wrong".into()));
    }
    if !header(CONTENT_TYPE.as_str()).is_some_and(|kind| kind.starts_with(b"application/json")) {
        return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, "an override is sent as application/json".into()));
    }
    let request = serde_json::from_slice(body)
        .map_err(|cause| (StatusCode::BAD_REQUEST, format!("it is no override: {cause}")))?;
    let (reply, answer) = oneshot::channel();
    handler(request, Reply(reply));
    match answer.await {
        Ok(answer) => answer.map_err(|why| (StatusCode::UNPROCESSABLE_ENTITY, why)),
        Err(_) => Err((StatusCode::GONE, "the run has ended".into())),
    }
}
