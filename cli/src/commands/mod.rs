//! One module for each command.

pub(crate) mod check;
pub(crate) mod dashboard;
pub(crate) mod demo;
pub(crate) mod deploy;
pub(crate) mod init;
pub(crate) mod inspect;
pub(crate) mod manuals;
pub(crate) mod nodes;
pub(crate) mod programs;
pub(crate) mod query;
pub(crate) mod raise;
pub(crate) mod revoke;
pub(crate) mod rollback;
pub(crate) mod set;
pub(crate) mod sim;
pub(crate) mod token;
pub(crate) mod undeploy;
pub(crate) mod watch;
