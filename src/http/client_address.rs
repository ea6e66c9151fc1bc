//! The client's IP address. `X-Forwarded-For` and its kin count only from a configured proxy.

use std::net::{IpAddr, SocketAddr};

use actix_web::HttpRequest;

use crate::settings::Server;

fn peer(request: &HttpRequest) -> Option<IpAddr> {
    request.peer_addr().map(|address| address.ip().to_canonical())
}

/// The entries of a forwarded header, the nearest proxy's first.
pub(super) fn forwarded<'a>(request: &'a HttpRequest, settings: &Server, header: &str) -> Vec<&'a str> {
    if !peer(request).is_some_and(|peer| settings.trusted_proxies.contains(peer)) {
        return Vec::new();
    }
    // Split before it is decoded, or one odd byte from the client would hide what the proxy has appended.
    let entries = request.headers().get_all(header).flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
    let mut entries: Vec<_> = entries.map(|entry| str::from_utf8(entry).unwrap_or_default().trim()).collect();
    entries.reverse();
    entries
}

/// The nearest address that is not a proxy's. What stands before it is the client's own claim.
pub fn of(request: &HttpRequest, settings: &Server) -> Option<IpAddr> {
    let mut client = peer(request)?;
    for entry in forwarded(request, settings, "x-forwarded-for") {
        match entry.parse().or_else(|_| entry.parse::<SocketAddr>().map(|address| address.ip())) {
            Ok(address) if settings.trusted_proxies.contains(client) => client = IpAddr::to_canonical(&address),
            _ => break,
        }
    }
    Some(client)
}
