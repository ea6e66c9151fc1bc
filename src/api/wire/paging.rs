//! Paging of the short lists, which are read whole.

use serde::Deserialize;
use utoipa::IntoParams;

use super::Whole;
use crate::{
    http::{ListLinks, Site},
    model::error::{Error, Result},
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The most entries to return. By default, all.
    #[param(value_type = Option<i32>, minimum = 1)]
    limit: Option<Whole>,
    /// The id of the last entry of the page before.
    marker: Option<String>,
    /// The cloud's way to page: the number of the page, with `per_page`.
    #[param(value_type = Option<i32>, minimum = 1)]
    page: Option<Whole>,
    #[param(value_type = Option<i32>, minimum = 1)]
    per_page: Option<Whole>,
}

impl Paging {
    /// The page of `items` that was asked for, in the order of their ids.
    pub fn apply<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        id: impl Fn(&T) -> String,
        site: &Site,
    ) -> Result<(Vec<T>, ListLinks)> {
        let mut items: Vec<T> =
            items.into_iter().filter(|item| self.marker.as_ref().is_none_or(|marker| id(item) > *marker)).collect();
        items.sort_by_cached_key(&id);
        self.cut(items, id, site)
    }

    /// The same in the order given, for a list whose entries do not come and go: `marker` must be among them.
    pub fn apply_in_order<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        id: impl Fn(&T) -> String,
        site: &Site,
    ) -> Result<(Vec<T>, ListLinks)> {
        let mut items = items.into_iter();
        if self.marker.as_ref().is_some_and(|marker| !items.any(|item| id(&item) == *marker)) {
            return Err(Error::invalid("marker", "must be the id of an entry of this list"));
        }
        self.cut(items.collect(), id, site)
    }

    /// `items` start after the marker.
    fn cut<T>(&self, mut items: Vec<T>, id: impl Fn(&T) -> String, site: &Site) -> Result<(Vec<T>, ListLinks)> {
        let (skipped, size) = match (self.page, self.per_page) {
            (Some(Whole(page)), Some(Whole(size))) => {
                ((page as usize - 1).saturating_mul(size as usize), size as usize)
            }
            (None, None) => (0, self.limit.map_or(usize::MAX, |limit| limit.0 as usize)),
            _ => return Err(Error::invalid("page", "and per_page are given together")),
        };
        items.drain(..skipped.min(items.len()));
        let has_more = items.len() > size;
        items.truncate(size);
        let next = items.last().filter(|_| has_more).map(|last| match self.page {
            Some(Whole(page)) => ("page", (page + 1).to_string()),
            None => ("marker", id(last)),
        });
        Ok((items, site.list_links(next)))
    }
}
