//! The standard library's modules.

use aggd_core::FileId;

use super::parser::parse;
use crate::files::Library;

pub(super) const LIBRARY: Library = &[
    ("collection.fc", include_str!("../../library/fc/collection.fc")),
    ("election.fc", include_str!("../../library/fc/election.fc")),
    ("fleet.fc", include_str!("../../library/fc/fleet.fc")),
    ("gossip.fc", include_str!("../../library/fc/gossip.fc")),
    ("internal/patience.fc", include_str!("../../library/fc/internal/patience.fc")),
    ("internal/routes.fc", include_str!("../../library/fc/internal/routes.fc")),
    ("internal/summaries.fc", include_str!("../../library/fc/internal/summaries.fc")),
    ("replication.fc", include_str!("../../library/fc/replication.fc")),
    ("routing.fc", include_str!("../../library/fc/routing.fc")),
    ("spatial.fc", include_str!("../../library/fc/spatial.fc")),
    ("spreading.fc", include_str!("../../library/fc/spreading.fc")),
    ("swarm.fc", include_str!("../../library/fc/swarm.fc")),
    ("temporal.fc", include_str!("../../library/fc/temporal.fc")),
    ("time.fc", include_str!("../../library/fc/time.fc")),
    ("vectors.fc", include_str!("../../library/fc/vectors.fc")),
];

/// Each public function of the library, with the module to import for it. Those in `internal/` serve only the others.
pub(super) fn index() -> Vec<(String, &'static str)> {
    let functions =
        LIBRARY.iter().filter(|(path, _)| !path.starts_with("internal/")).flat_map(|&(path, source)| {
            let defs = parse(FileId::default(), source, &mut Vec::new()).defs;
            defs.into_iter().map(move |def| (def.name.text, path.trim_end_matches(".fc")))
        });
    functions.filter(|(name, _)| !name.starts_with('_')).collect()
}
