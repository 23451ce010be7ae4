//! The gRPC server: TLS, keep-alives, health and reflection around the one method.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::io;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use fedmon_proto::raw::{METHOD, RawCodec};
use fedmon_proto::{MAX_MESSAGE_BYTES, v1};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio_stream::wrappers::ReceiverStream;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, http};
use tonic::server::{Grpc, NamedService, StreamingService};
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::message::Reply;
use super::options::Options;
use super::session::Service;

pub(super) fn configure(options: &Options) -> io::Result<Server> {
    let ping = (options.lost_after / 3).clamp(Duration::from_secs(1), Duration::from_secs(10));
    // Federates may share a connection, and one that is slowed must not take all of its window.
    let server = Server::builder()
        .initial_stream_window_size(256 << 10)
        .initial_connection_window_size(1 << 30)
        .http2_keepalive_interval(Some(ping))
        .http2_keepalive_timeout(Some(2 * ping));
    let Some(tls) = options.access.tls.clone() else { return Ok(server) };
    server.tls_config(tls).map_err(|cause| {
        let cause = std::error::Error::source(&cause).map_or(cause.to_string(), ToString::to_string);
        io::Error::other(format!("the TLS certificate or key is of no use: {cause}"))
    })
}

pub(super) async fn serve(
    mut server: Server,
    listener: TcpListener,
    service: Service,
    closed: oneshot::Receiver<()>,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (status, health) = tonic_health::server::health_reporter();
    status.set_serving::<Service>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(v1::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let access = service.access.clone();
    let guard = move |request: Request<()>| access.check(request.metadata(), None).map(|()| request);
    // Many clients still ask for reflection by its older name.
    let routes = Routes::new(service)
        .add_service(health)
        .add_service(InterceptedService::new(reflection().build_v1()?, guard.clone()))
        .add_service(InterceptedService::new(reflection().build_v1alpha()?, guard));
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    Ok(server.add_routes(routes).serve_with_incoming_shutdown(incoming, async { drop(closed.await) }).await?)
}

impl NamedService for Service {
    const NAME: &'static str = v1::observer_server::SERVICE_NAME;
}

/// In place of the generated server, which would decode each message.
impl tonic::codegen::Service<http::Request<Body>> for Service {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let service = self.clone();
        Box::pin(async move {
            Ok(match request.uri().path() {
                METHOD => {
                    Grpc::new(RawCodec).max_decoding_message_size(MAX_MESSAGE_BYTES).streaming(service, request).await
                }
                _ => Status::unimplemented("").into_http(),
            })
        })
    }
}

impl StreamingService<Bytes> for Service {
    type Response = Bytes;
    type ResponseStream = ReceiverStream<Reply>;
    type Future = Ready<Result<Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: Request<Streaming<Bytes>>) -> Self::Future {
        ready(Ok(Response::new(self.clone().answer(request))))
    }
}
