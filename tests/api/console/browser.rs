//! As much of a browser as the console needs: a cookie, redirects, and forms sent with the values that they show.

use std::collections::BTreeMap;

use crate::support::{Authenticator, Client, OWNER, OWNER_PASSWORD, Reply, Request, TestApp};

pub struct Browser {
    app: TestApp,
    pub cookie: String,
    /// Of the page that is open, with its query.
    pub path: String,
    pub page: Reply,
}

impl Browser {
    pub async fn new(app: &TestApp) -> Self {
        let path = "/console/sign-in".to_owned();
        let page = app.anonymous().get(&path).await;
        Self { app: app.clone(), cookie: cookie_of(&page), path, page }
    }

    /// Goes on from the overview to the list of users, if the user may open it.
    pub async fn signed_in(app: &TestApp, name: &str, password: &str) -> Self {
        let mut browser = Self::new(app).await;
        browser.sign_in(name, password).await.assert_shows("Sign out");
        if browser.page.text.contains(r#"href="/console/users""#) {
            browser.open("/console/users").await;
        }
        browser
    }

    pub async fn of_owner(app: &TestApp) -> Self {
        Self::signed_in(app, OWNER, OWNER_PASSWORD).await
    }

    pub async fn sign_in(&mut self, name: &str, password: &str) -> &mut Self {
        self.submit("Sign in", &[("user", name), ("password", password)]).await
    }

    /// Types a new password twice.
    pub async fn choose_password(&mut self, button: &str, password: &str) -> &mut Self {
        self.submit(button, &[("password", password), ("repeated", password)]).await
    }

    /// An app that was given the setup key on this page.
    pub fn scan(&self, holder: &Client) -> Authenticator {
        Authenticator::new(holder, "", &self.texts("code")[0].replace(' ', ""))
    }

    pub fn request(&self, method: &str, path: &str) -> Request {
        self.app.anonymous().request(method, path).header("Cookie", &self.cookie)
    }

    /// A POST with the right CSRF token, whatever forms the page has.
    pub fn post(&self, path: &str, fields: &[(&str, &str)]) -> Request {
        let csrf = fields_of(&self.page.text)["csrf"].clone();
        self.request("POST", path).body(encode(fields.iter().copied().chain([("csrf", csrf.as_str())])))
    }

    pub async fn open(&mut self, path: impl AsRef<str>) -> &mut Self {
        self.follow(self.request("GET", path.as_ref())).await
    }

    async fn follow(&mut self, mut request: Request) -> &mut Self {
        for _ in 0..5 {
            self.path = request.path.clone();
            self.page = request.await;
            if self.page.headers.contains_key("Set-Cookie") {
                self.cookie = cookie_of(&self.page);
            }
            if self.page.status != 303 {
                return self;
            }
            request = self.request("GET", self.page.header("Location"));
        }
        panic!("too many redirects: {}", self.page)
    }

    /// A link in the page's content goes before one of the same caption in the menu.
    pub async fn click(&mut self, caption: &str) -> &mut Self {
        let (caption, content) = (format!(">{caption}"), self.page.text.split("<main").last().unwrap());
        let in_content = elements(content, "a").into_iter().find(|link| link.contains(&caption));
        let link = in_content.unwrap_or_else(|| self.element("a", &caption));
        self.open(attribute(link, "href").unwrap()).await
    }

    /// Sends the form that has this button. A change to `""` unticks a box.
    pub async fn submit(&mut self, button: &str, changes: &[(&str, &str)]) -> &mut Self {
        let form = self.element("form", &format!(">{button}</button>"));
        let mut fields = fields_of(form);
        let pressed = elements(form, "button").into_iter().find(|it| it.ends_with(&format!(">{button}"))).unwrap();
        fields.extend(attribute(pressed, "name").zip(attribute(pressed, "value")));
        for (name, value) in changes {
            assert!(form.contains(&format!(" name=\"{name}\"")), "no field {name} in {form}");
            fields.insert(name.to_string(), value.to_string());
        }
        let path = attribute(form, "action").unwrap_or_else(|| self.path.clone());
        self.follow(self.request("POST", &path).body(encode(&fields))).await
    }

    #[track_caller]
    fn element(&self, tag: &str, containing: &str) -> &str {
        let found = elements(&self.page.text, tag).into_iter().find(|element| element.contains(containing));
        found.unwrap_or_else(|| panic!("no <{tag}> with {containing:?} at {}: {}", self.path, self.text()))
    }

    /// The text of each element with this tag.
    pub fn texts(&self, tag: &str) -> Vec<String> {
        elements(&self.page.text, tag).into_iter().map(text_of).collect()
    }

    pub fn text(&self) -> String {
        text_of(&self.page.text)
    }

    pub fn value(&self, field: &str) -> String {
        fields_of(&self.page.text).remove(field).unwrap_or_default()
    }

    /// The message beside a field.
    #[track_caller]
    pub fn complaint(&self, field: &str) -> String {
        text_of(self.element("p", &format!("id=\"{field}-complaint\"")))
    }

    #[track_caller]
    pub fn assert_shows(&self, part: &str) -> &Self {
        assert!(self.text().contains(part), "no {part:?} at {}: {}", self.path, self.text());
        self
    }

    #[track_caller]
    pub fn assert_lacks(&self, part: &str) -> &Self {
        assert!(!self.text().contains(part), "{part:?} at {}: {}", self.path, self.text());
        self
    }

    #[track_caller]
    pub fn assert_heading(&self, heading: &str) -> &Self {
        assert_eq!(self.texts("h1"), [heading], "at {}: {}", self.path, self.text());
        self
    }

    #[track_caller]
    pub fn assert_signed_out(&self) -> &Self {
        self.assert_heading("Sign in")
    }
}

fn cookie_of(reply: &Reply) -> String {
    reply.header("Set-Cookie").split(';').next().unwrap().to_owned()
}

pub fn encode<T: AsRef<str>>(fields: impl IntoIterator<Item = (T, T)>) -> String {
    let fields = fields.into_iter().map(|(name, value)| (name, value.as_ref().replace('\n', "\r\n")));
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

/// Each from its start tag up to its end tag, or just the start tag if it is an `input`.
fn elements<'a>(html: &'a str, tag: &str) -> Vec<&'a str> {
    let end = if tag == "input" { ">".to_owned() } else { format!("</{tag}>") };
    let starts = html.match_indices('<').map(|(at, _)| &html[at..]);
    let starts = starts.filter(|rest| rest[1..].strip_prefix(tag).is_some_and(|rest| rest.starts_with([' ', '>'])));
    starts.map(|rest| rest.split_once(&end).unwrap().0).collect()
}

fn attribute(element: &str, name: &str) -> Option<String> {
    let start_tag = element.split('>').next()?;
    Some(unescape(start_tag.split_once(&format!(" {name}=\""))?.1.split_once('"')?.0))
}

fn fields_of(form: &str) -> BTreeMap<String, String> {
    let inputs = elements(form, "input").into_iter().filter_map(|input| match attribute(input, "type")?.as_str() {
        "checkbox" => input.ends_with(" checked").then(|| (input, "on".to_owned())),
        _ => Some((input, attribute(input, "value").unwrap_or_default())),
    });
    let areas = elements(form, "textarea").into_iter().map(|area| (area, unescape(area.split_once(">\n").unwrap().1)));
    let selects = elements(form, "select").into_iter().map(|select| {
        let options = elements(select, "option");
        let chosen = options.iter().find(|option| option.contains(" selected>")).unwrap_or(&options[0]);
        (select, attribute(chosen, "value").unwrap())
    });
    inputs.chain(areas).chain(selects).map(|(field, value)| (attribute(field, "name").unwrap(), value)).collect()
}

fn text_of(html: &str) -> String {
    let pieces = html.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));
    unescape(&pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
}

fn unescape(html: &str) -> String {
    let unescape = |text: String, c: char| text.replace(&format!("&#{};", u32::from(c)), &c.to_string());
    "<>\"'&".chars().fold(html.replace("&amp;", "&#38;"), unescape)
}
