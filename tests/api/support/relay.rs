//! A relay between a node and PostgreSQL, which counts their round trips.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use percent_encoding::percent_decode_str;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream, UnixStream},
};
use url::Url;

use super::{Request, TestApp};

pub struct Relay {
    /// Another node, whose statements pass the relay.
    pub node: TestApp,
    round_trips: Arc<AtomicUsize>,
}

impl Relay {
    pub async fn beside(app: &TestApp) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let database: Url = app.database_url().parse().unwrap();
        let mut url = database.clone();
        url.set_host(Some("127.0.0.1")).unwrap();
        url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
        url.set_query(Some("sslmode=disable"));

        let round_trips = Arc::<AtomicUsize>::default();
        let counter = round_trips.clone();
        // On a thread of its own, since starting and stopping a node block the test's.
        let listener = listener.into_std().unwrap();
        std::thread::spawn(move || actix_web::rt::System::new().block_on(accept(listener, database, counter)));
        Self { node: app.another_node().set("IAMD_DATABASE__URL", url).start_without_login().await, round_trips }
    }

    /// The fewest of several tries, since caches fill and background jobs poll.
    pub async fn round_trips(&self, request: impl Fn(usize) -> Request) -> usize {
        let mut fewest = usize::MAX;
        for attempt in 0..8 {
            let before = self.round_trips.load(Ordering::SeqCst);
            request(attempt).await.assert_status(200);
            fewest = fewest.min(self.round_trips.load(Ordering::SeqCst) - before);
        }
        fewest
    }
}

async fn accept(listener: std::net::TcpListener, database: Url, round_trips: Arc<AtomicUsize>) {
    let listener = TcpListener::from_std(listener).unwrap();
    let host = percent_decode_str(database.host_str().unwrap()).decode_utf8().unwrap();
    let port = database.port().unwrap();
    while let Ok((node, _)) = listener.accept().await {
        node.set_nodelay(true).unwrap();
        if host.starts_with('/') {
            let server = UnixStream::connect(format!("{host}/.s.PGSQL.{port}")).await.unwrap();
            tokio::spawn(forward(node, server, round_trips.clone()));
        } else {
            let server = TcpStream::connect((&*host, port)).await.unwrap();
            tokio::spawn(forward(node, server, round_trips.clone()));
        }
    }
}

/// A round trip begins when the node speaks after an answer.
async fn forward(
    mut node: TcpStream,
    mut server: impl AsyncRead + AsyncWrite + Unpin,
    round_trips: Arc<AtomicUsize>,
) -> std::io::Result<()> {
    let (mut question, mut answer, mut was_answered) = (vec![0; 1 << 16], vec![0; 1 << 16], false);
    loop {
        let length = tokio::select! {
            length = node.read(&mut question) => {
                round_trips.fetch_add(std::mem::take(&mut was_answered).into(), Ordering::SeqCst);
                server.write_all(&question[..*length.as_ref().unwrap_or(&0)]).await.and(length)?
            }
            length = server.read(&mut answer) => {
                was_answered = true;
                node.write_all(&answer[..*length.as_ref().unwrap_or(&0)]).await.and(length)?
            }
        };
        if length == 0 {
            return Ok(());
        }
    }
}
