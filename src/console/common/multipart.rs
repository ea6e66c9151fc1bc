//! The parts of a form that has a file.

use std::convert::Infallible;

use actix_web::web::Bytes;
use futures_util::{FutureExt, stream};
use multer::Multipart;

use crate::model::error::{Code, Error, Result};

pub struct Part {
    pub name: String,
    /// `None` if the part is an ordinary field.
    pub file_name: Option<String>,
    pub content: Bytes,
}

/// Reads no more than `most` parts.
pub fn parts(body: Bytes, boundary: String, most: usize) -> Result<Vec<Part>> {
    let mut reader = Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let read = async {
        let mut parts = Vec::new();
        while parts.len() < most
            && let Some(field) = reader.next_field().await?
        {
            let (name, file_name) = (field.name().unwrap_or_default().to_owned(), field.file_name().map(str::to_owned));
            parts.push(Part { name, file_name, content: field.bytes().await? });
        }
        Ok(parts)
    };
    // The whole body is here, so the reader waits only for what will never come.
    let parts = read.now_or_never().unwrap_or(Err(multer::Error::IncompleteStream));
    parts.map_err(|error| Error::new(Code::MalformedBody, format!("cannot read the form: {error}")))
}
