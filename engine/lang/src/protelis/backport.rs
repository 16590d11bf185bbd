//! Files as nodes of the first release need them.

use std::collections::BTreeMap;

use aggd_core::Sources;

use super::modules::Modules;
use super::runtime::java::first_release;

/// The new text of each file with an import that they would refuse. Nothing uses those, so another takes their place.
pub(super) fn without_idle_imports(modules: &Modules, sources: &Sources) -> BTreeMap<String, String> {
    let mut texts = BTreeMap::new();
    for module in modules.all() {
        let (source, mut text, mut copied) = (sources.text(module.id), String::new(), 0);
        for path in &module.file.java_imports {
            if !path.text.rsplit_once('.').is_some_and(|(class, member)| first_release::has(class, member)) {
                let range = sources.range(path.span);
                // The old path stays, since a mention of `java.util` changes how the file is lowered.
                text += &format!("{}java.lang.Math.PI /* {} */", &source[copied..range.start], path.text);
                copied = range.end;
            }
        }
        if copied > 0 {
            texts.insert(sources.name(module.id).to_owned(), text + &source[copied..]);
        }
    }
    texts
}
