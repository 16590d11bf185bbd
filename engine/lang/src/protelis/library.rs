//! The standard library, which is written in Protelis.

use crate::files::Library;

macro_rules! modules {
    ($($path:literal,)*) => {
        &[$((concat!("protelis/", $path), include_str!(concat!("../../library/protelis/", $path)))),*]
    };
}

pub(super) const LIBRARY: Library = modules![
    "coord/accumulation.pt",
    "coord/graph.pt",
    "coord/meta.pt",
    "coord/meta/timereplication.pt",
    "coord/nonselfstabilizing/accumulation.pt",
    "coord/sharedtimer.pt",
    "coord/sparsechoice.pt",
    "coord/spreading.pt",
    "coord/tree.pt",
    "lang/utils.pt",
    "state/nonselfstabilizing/time.pt",
    "state/time.pt",
];

/// Each module's name, as an import spells it.
pub(super) fn module_names() -> impl Iterator<Item = String> {
    LIBRARY.iter().map(|(path, _)| path.trim_end_matches(".pt").replace('/', ":"))
}

/// The module that has a public function called `name`.
pub(super) fn module_defining(name: &str) -> Option<String> {
    let definition = format!("public def {name}(");
    module_names().zip(LIBRARY).find(|(_, (_, source))| source.contains(&definition)).map(|found| found.0)
}
