//! Requests, with the credentials of one user or with none.

use futures_util::future::LocalBoxFuture;
use serde_json::Value;

use super::{
    app::TestApp,
    reply::Reply,
    signing::{Key, Scheme},
    steps::Entity,
};

#[derive(Clone)]
pub struct Client {
    pub app: TestApp,
    pub(super) session: Session,
}

#[derive(Clone, Default)]
pub(super) struct Session {
    user: Entity,
    account: Entity,
    credential: Option<Credential>,
}

#[derive(Clone)]
enum Credential {
    Token(String),
    Key(Key, Scheme),
    /// With its security token.
    TemporaryKey(Key, String),
}

impl Session {
    #[track_caller]
    pub fn of(login: &Reply) -> Self {
        let user = &login.assert_status(201)["token"]["user"];
        let token = Credential::Token(login.header("X-Subject-Token").to_owned());
        Self { user: Entity::of(user), account: Entity::of(&user["domain"]), credential: Some(token) }
    }
}

impl Client {
    pub fn user(&self) -> &Entity {
        &self.session.user
    }

    pub fn account(&self) -> &Entity {
        &self.session.account
    }

    pub fn token(&self) -> &str {
        match &self.session.credential {
            Some(Credential::Token(token)) => token,
            _ => panic!("this client has no token"),
        }
    }

    pub fn with_token(&self, token: &str) -> Self {
        self.with(Credential::Token(token.to_owned()))
    }

    /// A client that signs its requests and sends no token.
    pub fn with_key(&self, key: &Key, scheme: Scheme) -> Self {
        self.with(Credential::Key(key.clone(), scheme))
    }

    /// A client that signs with the key in the reply to a request for a temporary one.
    #[track_caller]
    pub fn with_temporary_key(&self, issue: &Reply) -> Self {
        let fields = &issue.assert_status(201)["credential"];
        let text = |field: &str| fields[field].as_str().unwrap().to_owned();
        self.with(Credential::TemporaryKey(
            Key { access: text("access"), secret: text("secret") },
            text("securitytoken"),
        ))
    }

    fn with(&self, credential: Credential) -> Self {
        Self { app: self.app.clone(), session: Session { credential: Some(credential), ..self.session.clone() } }
    }

    /// A client that knows who it is, and has no credential.
    pub fn as_user(&self, user: &Entity, account: &Entity) -> Self {
        let session = Session { user: user.clone(), account: account.clone(), credential: None };
        Self { app: self.app.clone(), session }
    }

    /// The same credentials, sent to another node.
    pub fn at(&self, node: &TestApp) -> Self {
        Self { app: node.clone(), session: self.session.clone() }
    }

    pub fn request(&self, method: &str, path: impl Into<String>) -> Request {
        let request = Request {
            app: self.app.clone(),
            method: method.to_owned(),
            path: path.into(),
            headers: Vec::new(),
            body: Vec::new(),
            signer: None,
        };
        match self.session.credential.clone() {
            Some(Credential::Token(token)) => request.header("X-Auth-Token", token),
            Some(Credential::Key(key, scheme)) => Request { signer: Some((key, scheme)), ..request },
            Some(Credential::TemporaryKey(key, token)) => {
                Request { signer: Some((key, Scheme::Huawei)), ..request }.header("X-Security-Token", token)
            }
            None => request,
        }
    }

    pub fn get(&self, path: impl Into<String>) -> Request {
        self.request("GET", path)
    }

    pub fn head(&self, path: impl Into<String>) -> Request {
        self.request("HEAD", path)
    }

    pub fn delete(&self, path: impl Into<String>) -> Request {
        self.request("DELETE", path)
    }

    pub fn post(&self, path: impl Into<String>, body: Value) -> Request {
        self.request("POST", path).json(&body)
    }

    pub fn put(&self, path: impl Into<String>, body: Value) -> Request {
        self.request("PUT", path).json(&body)
    }

    pub fn patch(&self, path: impl Into<String>, body: Value) -> Request {
        self.request("PATCH", path).json(&body)
    }
}

/// Sent when awaited.
#[derive(Clone)]
#[must_use]
pub struct Request {
    app: TestApp,
    pub method: String,
    /// With the query.
    pub path: String,
    /// With names in lower case.
    pub(super) headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    signer: Option<(Key, Scheme)>,
}

impl Request {
    /// Replaces any header of that name.
    pub fn header(self, name: &str, value: impl ToString) -> Self {
        let mut request = self.without_header(name);
        request.headers.push((name.to_lowercase(), value.to_string()));
        request
    }

    pub fn without_header(mut self, name: &str) -> Self {
        self.headers.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
        self
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self }
    }

    pub fn json(self, body: &Value) -> Self {
        self.header("Content-Type", "application/json;charset=utf8").body(body.to_string())
    }

    /// Signs now instead of at sending, so that what is changed afterwards is not signed.
    pub fn signed(mut self) -> Self {
        let Some((key, scheme)) = self.signer.take() else { return self };
        let (host, now) = (self.app.address(), self.app.now());
        key.sign(self.header("Host", host), scheme, now)
    }

    /// Sends the request, and leaves the reply's body unread.
    pub async fn streamed(self) -> reqwest::Result<reqwest::Response> {
        let Self { app, method, path, headers, body, .. } = self.signed();
        let request = app.http().request(method.parse().unwrap(), app.url(path)).body(body);
        headers.into_iter().fold(request, |request, (name, value)| request.header(name, value.as_bytes())).send().await
    }

    async fn send(self) -> Reply {
        let asked = format!("{} {} {:.600}", self.method, self.path, String::from_utf8_lossy(&self.body));
        // This may be the last handle to the server.
        let _app = self.app.clone();
        let (method, path) = (self.method.clone(), self.path.clone());
        let response = self.streamed().await.unwrap_or_else(|error| panic!("{asked}: {error:?}"));
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let body = response.bytes().await.unwrap_or_else(|error| panic!("{asked}: {error:?}"));
        let reply = Reply::new(asked, status, headers, &body);
        crate::protocol::spec::assert_declared(&method, &path, &reply);
        reply
    }
}

impl IntoFuture for Request {
    type Output = Reply;
    type IntoFuture = LocalBoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.send())
    }
}
