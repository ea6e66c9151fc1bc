//! A bounded queue that serves accounts in turn, so that one with much work keeps no other waiting.

use std::collections::VecDeque;

use crate::model::ids::AccountId;

pub struct FairQueue<T> {
    /// The account whose turn it is comes first. No line is empty.
    lines: VecDeque<(AccountId, VecDeque<T>)>,
    room: usize,
}

impl<T> FairQueue<T> {
    pub fn new(capacity: usize) -> Self {
        Self { lines: VecDeque::new(), room: capacity }
    }

    /// If the queue is full, the last item of the longest line is turned away, which may be this one.
    pub fn push(&mut self, account: AccountId, item: T) -> Option<T> {
        match self.lines.iter_mut().find(|(owner, _)| *owner == account) {
            Some((_, line)) => line.push_back(item),
            None => self.lines.push_back((account, VecDeque::from([item]))),
        }
        if self.room > 0 {
            self.room -= 1;
            return None;
        }
        let (_, longest) = self.lines.iter_mut().max_by_key(|(owner, line)| (line.len(), *owner == account))?;
        let turned_away = longest.pop_back();
        self.lines.retain(|(_, line)| !line.is_empty());
        turned_away
    }

    pub fn pop(&mut self) -> Option<T> {
        let (account, mut line) = self.lines.pop_front()?;
        let item = line.pop_front();
        if !line.is_empty() {
            self.lines.push_back((account, line));
        }
        self.room += 1;
        item
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_makes_room_for_another_account_and_serves_it_second() {
        let [busy, other] = [1, 2].map(|number| AccountId(uuid::Uuid::from_u128(number)));
        let mut queue = FairQueue::new(4);

        let turned_away: Vec<_> = (1..=5).filter_map(|item| queue.push(busy, item)).collect();

        assert_eq!((turned_away, queue.push(other, 9)), (vec![5], Some(4)));
        assert_eq!(std::iter::from_fn(|| queue.pop()).collect::<Vec<_>>(), [1, 9, 2, 3]);
    }
}
