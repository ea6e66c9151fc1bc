//! Gives sqlx a connection that is already encrypted. It only opens sockets itself, so it is handed a Unix socket
//! that serves this process once, and a task copies between the two.

use std::{fs, io, os::unix::fs::DirBuilderExt, path::PathBuf};

use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};
use tokio::{
    io::{copy, split},
    net::{TcpStream, UnixListener, UnixStream},
};
use tokio_rustls::client::TlsStream;

use super::tls::explain;

pub async fn log_in(server: TlsStream<TcpStream>, options: &PgConnectOptions) -> sqlx::Result<PgConnection> {
    let folder = SocketFolder::new()?;
    let listener = UnixListener::bind(folder.0.join(format!(".s.PGSQL.{}", options.get_port())))?;
    let options = options.clone().socket(&folder.0);
    let mut login = Box::pin(options.connect());
    let mut relay = Box::pin(async move { copy_both_ways(accept_this_process(listener).await?, server).await });
    tokio::select! {
        biased;
        ended = &mut relay => match ended {
            // In TLS 1.3, the refusal of a client certificate comes after the handshake.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(explain(&error)),
            // The server's last words may be waiting for sqlx.
            _ => login.await,
        },
        connection = &mut login => {
            let connection = connection?;
            tokio::spawn(relay);
            Ok(connection)
        }
    }
}

async fn accept_this_process(listener: UnixListener) -> io::Result<UnixStream> {
    loop {
        let (stream, _) = listener.accept().await?;
        if stream.peer_cred()?.pid() == Some(std::process::id().cast_signed()) {
            return Ok(stream);
        }
    }
}

/// Until either side ends, so that a connection that sqlx drops does not wait for a server that is gone.
async fn copy_both_ways(mut client: UnixStream, server: TlsStream<TcpStream>) -> io::Result<u64> {
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) = (client.split(), split(server));
    tokio::select! {
        biased;
        ended = copy(&mut from_server, &mut to_client) => ended,
        ended = copy(&mut from_client, &mut to_server) => ended,
    }
}

/// On Linux it is an abstract name, which needs no writable file system.
struct SocketFolder(PathBuf);

const IS_ABSTRACT: bool = cfg!(target_os = "linux");

impl SocketFolder {
    fn new() -> io::Result<Self> {
        let name = format!("iamd-{:x}", rand::random::<u64>());
        if IS_ABSTRACT {
            return Ok(Self(format!("\0{name}").into()));
        }
        let path = std::env::temp_dir().join(name);
        fs::DirBuilder::new().mode(0o700).create(&path)?;
        Ok(Self(path))
    }
}

impl Drop for SocketFolder {
    fn drop(&mut self) {
        if !IS_ABSTRACT && let Err(error) = fs::remove_dir_all(&self.0) {
            tracing::warn!(%error, "cannot remove {}", self.0.display());
        }
    }
}
