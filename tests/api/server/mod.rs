//! Starting and operating a node, and its command line.

mod backup;
mod command_line;
mod dump;
mod embedded;
mod housekeeping;
mod key_rotation;
mod operating;
mod settings;
mod startup;
mod upgrade;
