//! `aggctl doctor`

use std::process::ExitCode;

use aggd_client::{Diagnosis, Finding, listed};
use aggd_core::text::printable;

use crate::options::Options;
use crate::output;

pub(crate) async fn run(options: &Options) -> anyhow::Result<ExitCode> {
    let diagnosis = aggd_client::doctor(&options.for_client()).await?;
    output::print(if options.json { serde_json::to_string(&diagnosis)? } else { as_text(&diagnosis) })?;
    Ok(output::exit_code(diagnosis.findings.is_empty()))
}

fn as_text(diagnosis: &Diagnosis) -> String {
    let checked = match &diagnosis.through {
        Some(address) => {
            format!("checked {} through {}", output::counted(diagnosis.nodes, "node"), printable(address))
        }
        None => "this machine does not reach the fleet".to_owned(),
    };
    let summary = match diagnosis.findings.len() {
        0 => format!("{checked}: nothing is wrong"),
        count => format!("{checked}: {}", output::counted(count, "finding")),
    };
    Vec::from_iter([summary].into_iter().chain(diagnosis.findings.iter().map(paragraph))).join("\n\n")
}

fn paragraph(finding: &Finding) -> String {
    let names = listed(finding.nodes.iter().map(String::as_str));
    let heading = format!("[{}] {names}", finding.code);
    output::said_by(&[heading.trim_end()], &format!("{}\nremedy: {}", finding.problem, finding.remedy))
}
