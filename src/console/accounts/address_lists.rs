//! The addresses from which the API and the console may be used. A list is edited as text, an entry a line.

use std::net::IpAddr;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::tabs;
use crate::{
    console::common::{Form, Notice, Page, Reply, done},
    model::{
        access::actions::Action,
        accounts::address_lists::{AddressEntry, AddressList, Channel},
        audit::Origin,
        error::{Error, Result},
    },
    service::Iam,
};

const ENTRIES: &str = "entries";
const SHUT_OUT: &str = "shut_out";

pub fn routes(config: &mut ServiceConfig) {
    config.service((for_api, replace_for_api, for_console, replace_for_console));
}

#[derive(Template)]
#[template(path = "policies/addresses.html")]
struct AddressPage<'a> {
    page: &'a Page,
    form: &'a Form,
    may_change: bool,
    channel: Channel,
    own_address: Option<IpAddr>,
    asks_to_shut_out: bool,
}

impl<'a> AddressPage<'a> {
    fn new(page: &'a Page, form: &'a Form, channel: Channel, origin: &Origin) -> Self {
        let may_change = page.may(Action::to_update_address_list(channel));
        Self { page, form, may_change, channel, own_address: origin.address, asks_to_shut_out: false }
    }
}

/// An entry that `stored` has keeps its section, or Terraform would see a change where there was none.
fn read_list(text: &str, stored: &AddressList) -> Result<AddressList> {
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let entries = lines.map(|(line, number)| {
        let (address, description) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let section = stored.entries().iter().find(|entry| entry.address() == address).map(AddressEntry::section);
        AddressEntry::parse(section, address.to_owned(), description.trim().to_owned(), ["address", "description"])
            .map_err(|error| Error {
                message: format!("line {number}: the {error}"),
                field: Some(ENTRIES.into()),
                ..error
            })
    });
    AddressList::new(ENTRIES, entries.collect::<Result<_>>()?)
}

async fn show_list(iam: &Iam, page: &Page, channel: Channel, origin: &Origin) -> Reply {
    let list = iam.address_list(&page.caller, page.account().id, channel).await?;
    let form = Form::default().with(ENTRIES, list.lines().collect::<Vec<_>>().join("\n"));
    form.show(AddressPage::new(page, &form, channel, origin))
}

async fn replace_list(iam: &Iam, page: &Page, channel: Channel, origin: &Origin, form: Form) -> Reply {
    let account = page.account().id;
    let list = read_list(form.value(ENTRIES), &iam.address_list(&page.caller, account, channel).await?);
    let barred =
        |list: &AddressList| origin.address.filter(|it| channel == Channel::Console && !list.ranges().contain(*it));
    let own_barred_address = list.as_ref().ok().and_then(barred);
    let outcome = match (list, own_barred_address) {
        (Ok(_), Some(address)) if !form.is_ticked(SHUT_OUT) => {
            Err(Error::invalid(ENTRIES, format!("do not include your own, {address}, so saving would shut you out")))
        }
        (Ok(list), _) => iam.replace_address_list(&page.caller, account, channel, &list).await,
        (Err(error), _) => Err(error),
    };
    match outcome {
        Ok(()) => done(&page.path, Notice::Saved),
        Err(error) => {
            let form = form.refused(error)?;
            let asks_to_shut_out = own_barred_address.is_some();
            form.show(AddressPage { asks_to_shut_out, ..AddressPage::new(page, &form, channel, origin) })
        }
    }
}

#[get("/policies/api-addresses")]
async fn for_api(iam: Data<Iam>, page: Page, origin: Origin) -> Reply {
    show_list(&iam, &page, Channel::Api, &origin).await
}

#[post("/policies/api-addresses")]
async fn replace_for_api(iam: Data<Iam>, page: Page, origin: Origin, form: Form) -> Reply {
    replace_list(&iam, &page, Channel::Api, &origin, form).await
}

#[get("/policies/console-addresses")]
async fn for_console(iam: Data<Iam>, page: Page, origin: Origin) -> Reply {
    show_list(&iam, &page, Channel::Console, &origin).await
}

#[post("/policies/console-addresses")]
async fn replace_for_console(iam: Data<Iam>, page: Page, origin: Origin, form: Form) -> Reply {
    replace_list(&iam, &page, Channel::Console, &origin, form).await
}
