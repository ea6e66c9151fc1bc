//! The API's listener, with or without TLS, and the one for metrics.

use std::{
    io,
    net::{SocketAddr, TcpListener},
    sync::Arc,
};

use actix_web::{App, HttpResponse, HttpServer, dev::Server, web};
use anyhow::{Context, Result};
use rustls::ServerConfig;
use tokio::net::TcpSocket;

use super::{app, certificate::Certificate};
use crate::{
    metrics::Metrics,
    service::{FEWEST_CONNECTIONS, Iam, Node},
    settings::Settings,
};

const BACKLOG: u32 = 2048;
const CONNECTIONS_PER_WORKER: usize = 8;

/// Bound but not yet listening, so clients are turned away at once while the node starts.
pub struct Sockets {
    api: TcpSocket,
    metrics: Option<TcpSocket>,
    pub certificate: Option<Arc<Certificate>>,
}

impl Sockets {
    pub fn bind(settings: &Settings) -> Result<Self> {
        let server = &settings.server;
        let files = server.tls_certificate.as_deref().zip(server.tls_key.as_deref());
        Ok(Self {
            certificate: files.map(|(chain, key)| Certificate::load(chain, key)).transpose()?,
            api: bind(server.listen, "server.listen")?,
            metrics: settings.metrics.listen.map(|address| bind(address, "metrics.listen")).transpose()?,
        })
    }

    /// Returns the API's address, and servers that run once they are polled.
    pub fn listen(self, node: &Arc<Node>) -> Result<(SocketAddr, Vec<Server>)> {
        let listener = listen(self.api, "server.listen")?;
        let address = listener.local_addr()?;
        let tls = self.certificate.map(Certificate::server_config).transpose()?;
        let mut servers = vec![serve_api(listener, tls, node.clone())?];
        if let Some(socket) = self.metrics {
            servers.push(serve_metrics(listen(socket, "metrics.listen")?, node.metrics.clone())?);
        }
        Ok((address, servers))
    }
}

fn bind(address: SocketAddr, setting: &str) -> Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() };
    let bound =
        socket.and_then(|socket| socket.set_reuseaddr(true).and_then(|()| socket.bind(address)).map(|()| socket));
    bound.with_context(|| format!("cannot listen on {address} ({setting})"))
}

fn listen(socket: TcpSocket, setting: &str) -> Result<TcpListener> {
    let address = socket.local_addr()?;
    Ok(socket.listen(BACKLOG).with_context(|| format!("cannot listen on {address} ({setting})"))?.into_std()?)
}

fn serve_api(listener: TcpListener, tls: Option<ServerConfig>, node: Arc<Node>) -> io::Result<Server> {
    let (settings, timeout) = (&node.settings, node.settings.server.client_timeout());
    let workers = settings.server.workers.get();
    let connections = settings.database.pool_size.map_or(workers * CONNECTIONS_PER_WORKER, Into::into);
    let workers = workers.min(connections / FEWEST_CONNECTIONS).max(1);
    let server = HttpServer::new(move || app::new(Iam::new(node.clone(), connections / workers)))
        .workers(workers)
        .client_request_timeout(timeout)
        .tls_handshake_timeout(timeout)
        .keep_alive(timeout)
        .tcp_nodelay(true)
        .disable_signals();
    Ok(match tls {
        Some(tls) => server.listen_rustls_0_23(listener, tls)?.run(),
        None => server.listen(listener)?.run(),
    })
}

fn serve_metrics(listener: TcpListener, metrics: Arc<Metrics>) -> io::Result<Server> {
    let metrics = web::Data::from(metrics);
    let render = async |metrics: web::Data<Metrics>| match metrics.render() {
        Ok(text) => {
            HttpResponse::Ok().content_type("application/openmetrics-text; version=1.0.0; charset=utf-8").body(text)
        }
        Err(_) => HttpResponse::InternalServerError().finish(),
    };
    let app = move || App::new().app_data(metrics.clone()).route("/metrics", web::get().to(render));
    Ok(HttpServer::new(app).workers(1).shutdown_timeout(1).disable_signals().listen(listener)?.run())
}
