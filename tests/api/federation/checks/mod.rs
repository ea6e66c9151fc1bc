//! The checks on ID tokens and SAML responses, and on the keys that they are checked with.
