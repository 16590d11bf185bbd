//! Bundles that nodes of the first release can compile too.
//!
//! Those know no records and no constants, and refuse a Java import that they lack. They get each file that needs it rewritten, under its own name. The
//! file as written travels beside it, where they never look, and later releases compile that. Both lower to the
//! same places and functions, so they align.

use std::collections::BTreeMap;

use aggd_core::{Bundle, Diagnostic, Span, limits};

use crate::files::Files;
use crate::language::{FRONT_END_STACK_BYTES, extension};
use crate::{Report, fc, host, load, mit_proto, protelis};

/// Goes before the name of a file as it was written. No import can spell it.
const ORIGINAL_PREFIX: &str = "<original>/";

/// `bundle`, for nodes of any release. The error says what in it only later releases can run.
pub fn backport(bundle: &Bundle) -> Result<Bundle, Report> {
    let written = as_written(bundle).files;
    let mut portable = Bundle { entry: bundle.entry.clone(), files: written.clone() };
    let rewritten = rewritten(&portable)?;
    if rewritten.is_empty() {
        return Ok(portable);
    }
    let originals: Vec<_> =
        rewritten.keys().map(|name| (format!("{ORIGINAL_PREFIX}{name}"), written[name].clone())).collect();
    portable.files.extend(rewritten);
    // Rewriting can pass a limit that the original keeps.
    load(&portable)?;
    // The originals only make messages better, so a bundle that has no room for them does without.
    let texts = portable.files.values().chain(originals.iter().map(|(_, text)| text));
    if texts.map(String::len).sum::<usize>() <= limits::BUNDLE_BYTES {
        portable.files.extend(originals);
    }
    Ok(portable)
}

/// `bundle`, with the originals in place of their rewritings.
pub fn as_written(bundle: &Bundle) -> Bundle {
    let plain = bundle.files.iter().filter(|(name, _)| !name.starts_with(ORIGINAL_PREFIX));
    let written = |name, text| bundle.files.get(&format!("{ORIGINAL_PREFIX}{name}")).unwrap_or(text).clone();
    let files = plain.map(|(name, text)| (name.clone(), written(name, text))).collect();
    Bundle { entry: bundle.entry.clone(), files }
}

fn rewritten(bundle: &Bundle) -> Result<BTreeMap<String, String>, Report> {
    let (mut files, mut errors) = (Files::new(&bundle.files), Vec::new());
    let source = bundle.files.get(&bundle.entry).map_or("", String::as_str);
    let entry = files.add_entry(&bundle.entry, source).map_err(|error| errors.push(error)).ok();
    let rewritten = stacker::grow(FRONT_END_STACK_BYTES, || match extension(&bundle.entry).as_str() {
        "fc" => fc::backport(entry?, &mut files, &mut errors),
        "pt" if bundle.files.contains_key(host::NEEDS_FILE) => {
            errors
                .push(Diagnostic::error(Span::new(entry?, 0..0), "the first release has no host functions"));
            None
        }
        "pt" => protelis::backport(entry?, &mut files, &mut errors),
        "proto" => mit_proto::lower(entry?, &mut files, &mut errors).map(|_| BTreeMap::new()),
        _ => Some(BTreeMap::new()),
    });
    errors.retain(Diagnostic::is_error);
    errors.append(&mut files.too_new);
    rewritten.filter(|_| errors.is_empty()).ok_or_else(|| Report::new(files.into_sources(), errors))
}
