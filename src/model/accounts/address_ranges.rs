//! An address list in the form that answers a request's question quickly.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

/// Both ends are included, and of one family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AddressRange {
    first: IpAddr,
    last: IpAddr,
}

impl AddressRange {
    const IPV4: Self = Self { first: IpAddr::V4(Ipv4Addr::UNSPECIFIED), last: IpAddr::V4(Ipv4Addr::BROADCAST) };
    const IPV6: Self =
        Self { first: IpAddr::V6(Ipv6Addr::UNSPECIFIED), last: IpAddr::V6(Ipv6Addr::from_bits(u128::MAX)) };

    /// The error is a complaint about the field that held `text`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let address = |text: &str| {
            text.parse::<IpAddr>().map_err(
                |_| "must be an address, a block or a range, such as 192.0.2.7, 192.0.2.0/24 or 192.0.2.1-192.0.2.9",
            )
        };
        let (first, last) = if let Some((first, last)) = text.split_once('-') {
            (address(first)?, address(last)?)
        } else if let Some((network, length)) = text.split_once('/') {
            let network = address(network)?;
            let length = length.parse().ok().filter(|_| !length.starts_with('+'));
            let block = length.and_then(|length| IpNet::new(network, length).ok());
            let block = block.ok_or("must have a prefix length from 0 to 32, or for IPv6 to 128")?;
            (block.network(), block.broadcast())
        } else {
            (address(text)?, address(text)?)
        };
        if first.is_ipv4() != last.is_ipv4() {
            return Err("must not mix IPv4 and IPv6 in one range");
        }
        if first > last {
            return Err("must go from the lower address to the higher");
        }
        // A client's IPv4-mapped address counts as IPv4, so an entry that is written that way must too.
        let unmapped = Self { first: first.to_canonical(), last: last.to_canonical() };
        Ok(if unmapped.first.is_ipv4() && unmapped.last.is_ipv4() { unmapped } else { Self { first, last } })
    }

    pub fn is_ipv6(self) -> bool {
        self.first.is_ipv6()
    }
}

/// In order, and none overlaps another.
#[derive(Debug)]
pub struct AddressRanges(Box<[AddressRange]>);

impl AddressRanges {
    pub fn new(mut ranges: Vec<AddressRange>) -> Self {
        // The cloud's way to write "no limit" names IPv4 alone.
        if ranges.contains(&AddressRange::IPV4) && !ranges.iter().any(|range| range.is_ipv6()) {
            ranges.push(AddressRange::IPV6);
        }
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let overlaps = next.first <= kept.last;
            if overlaps {
                kept.last = kept.last.max(next.last);
            }
            overlaps
        });
        Self(ranges.into())
    }

    pub fn contain(&self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        self.0.get(self.0.partition_point(|range| range.last < address)).is_some_and(|range| range.first <= address)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn address(is_ipv6: bool, host: u8) -> IpAddr {
        if is_ipv6 { Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, host.into()).into() } else { [192, 0, 2, host].into() }
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn merging_allows_what_some_entry_does(entries in prop::collection::vec((any::<bool>(), 0..=200_u8, 0..=55_u8), 0..12)) {
            let texts = entries.iter().map(|&(is_ipv6, first, more)| {
                format!("{}-{}", address(is_ipv6, first), address(is_ipv6, first + more))
            });
            let ranges = AddressRanges::new(texts.map(|text| AddressRange::parse(&text).unwrap()).collect());
            for (is_ipv6, host) in (0..=255).flat_map(|host| [(false, host), (true, host)]) {
                let is_listed = entries.iter().any(|it| it.0 == is_ipv6 && (it.1..=it.1 + it.2).contains(&host));
                prop_assert_eq!(ranges.contain(address(is_ipv6, host)), is_listed);
            }
        }

        #[test]
        fn a_block_is_the_addresses_that_share_its_prefix(network: u32, length in 0..=32_u32, flipped in 0..32_u32) {
            let block = AddressRange::parse(&format!("{}/{length}", Ipv4Addr::from_bits(network))).unwrap();
            let neighbour = Ipv4Addr::from_bits(network ^ (1 << (31 - flipped)));
            prop_assert_eq!(AddressRanges::new(vec![block]).contain(neighbour.into()), flipped >= length);
        }
    }
}
