-- A migration of its own, since this one takes long on a large trail and must hold no lock that keeps writers out.
INSERT INTO audit_feed (account_id, era, xact, event_id)
SELECT account_id, 'epoch', 0, id
FROM (SELECT account_id, id FROM audit_events EXCEPT SELECT account_id, event_id FROM audit_feed) AS earlier;
