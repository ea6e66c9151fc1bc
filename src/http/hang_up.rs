//! Ends the connection of a request whose body was refused.
//!
//! actix reads a chunked body that was dropped to its end, however long that takes. It hangs up only on one that is
//! still held when the reply has been written.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use actix_web::{
    body::{BodySize, BoxBody, MessageBody},
    dev::{Payload, ServiceResponse},
    web::Bytes,
};

pub fn after(response: ServiceResponse, unread: Payload) -> ServiceResponse {
    response.map_body(|_, reply| BoxBody::new(Holding { reply, _unread: unread }))
}

struct Holding {
    reply: BoxBody,
    _unread: Payload,
}

impl MessageBody for Holding {
    type Error = <BoxBody as MessageBody>::Error;

    fn size(&self) -> BodySize {
        self.reply.size()
    }

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Bytes, Self::Error>>> {
        Pin::new(&mut self.reply).poll_next(context)
    }
}
