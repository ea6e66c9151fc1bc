//! Points sqlx at the query descriptions in `.sqlx`, so that a stray `DATABASE_URL` cannot break the build.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    // `scripts/prepare-sql` sets the variable itself, to check the queries against a live schema.
    if std::env::var_os("SQLX_OFFLINE").is_none() {
        println!("cargo::rustc-env=SQLX_OFFLINE=true");
    }
    println!("cargo::rerun-if-env-changed=SQLX_OFFLINE");
}
