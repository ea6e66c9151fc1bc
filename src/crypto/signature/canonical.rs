//! The canonical forms of a request that a client may have signed.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use super::{SignedRequest, refusal, sha256};
use crate::model::error::Result;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub fn huawei(request: &SignedRequest, signed_headers: &str) -> Result<Vec<String>> {
    let mut pairs: Vec<_> = form_urlencoded::parse(request.query.as_bytes()).collect();
    pairs.sort();
    let query = query(&pairs);
    let headers = headers(request, signed_headers, |value| value.trim().to_owned())?;
    let body = sha256(request.body);
    // The Node SDK escapes the path without decoding it first.
    let paths = [decoded_path(request), path(request.path.as_bytes())];
    Ok(paths.map(|path| [request.method, &path, &query, &headers, signed_headers, &body].join("\n")).into())
}

/// This scheme signs only the first value of a query key. The API refuses a parameter that is given twice.
pub fn go(request: &SignedRequest, signed_headers: &str) -> Result<Vec<String>> {
    let mut pairs: Vec<_> = form_urlencoded::parse(request.query.as_bytes()).collect();
    pairs.sort_by_cached_key(|(key, _)| (key.to_lowercase(), key.to_string()));
    pairs.dedup_by(|later, first| later.0 == first.0);
    let query = query(&pairs);
    let headers = headers(request, signed_headers, |value| value.split_whitespace().collect::<Vec<_>>().join(" "))?;
    let path = decoded_path(request);
    let form =
        |query: &str, body: &[u8]| [request.method, &path, query, &headers, signed_headers, &sha256(body)].join("\n");

    let mut forms = vec![form(&query, request.body)];
    if request.method == "POST" && request.body.is_empty() {
        // It signs the query of a bodiless POST as if it were the body.
        forms.push(form("", query.as_bytes()));
    }
    Ok(forms)
}

fn escape(bytes: &[u8]) -> String {
    percent_encode(bytes, ESCAPED).to_string()
}

fn decoded_path(request: &SignedRequest) -> String {
    path(&percent_decode_str(request.path).collect::<Vec<u8>>())
}

fn path(path: &[u8]) -> String {
    let segments = path.strip_suffix(b"/").unwrap_or(path).split(|byte| *byte == b'/');
    segments.map(|segment| escape(segment) + "/").collect()
}

fn query(pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> String {
    let escape = |text: &str| escape(text.as_bytes());
    let pairs = pairs.iter().map(|(key, value)| format!("{}={}", escape(key.as_ref()), escape(value.as_ref())));
    pairs.collect::<Vec<_>>().join("&")
}

fn headers(request: &SignedRequest, names: &str, tidy: fn(&str) -> String) -> Result<String> {
    let names: Vec<&str> = names.split(';').collect();
    // A name listed over and over would make a small request a large canonical one.
    if !names.is_sorted_by(|name, next| name < next) {
        return Err(refusal("SignedHeaders must list each name once, in sorted order"));
    }
    let line = |name: &&str| match request.header(name)? {
        Some(value) => Ok(format!("{name}:{}\n", tidy(value))),
        None => Err(refusal(format!("the signed header {name:?} is not in the request"))),
    };
    names.iter().map(line).collect()
}
