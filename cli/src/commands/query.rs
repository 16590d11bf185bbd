//! `aggctl query`

use std::process::ExitCode;

use crate::fleet::{self, Client, Field};
use crate::{Options, output};

#[derive(clap::Args)]
#[group(id = "query")]
pub(crate) struct Args {
    /// The program [default: the only one]
    #[arg(value_parser = fleet::name)]
    name: Option<String>,
    /// Show this named output instead of the result
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
}

impl Args {
    pub(super) async fn field(&self, client: &mut Client) -> anyhow::Result<Field> {
        let mut field = Field::query(client, self.name.as_deref()).await?;
        self.output.iter().try_for_each(|output| field.select(output))?;
        Ok(field)
    }
}

pub(super) fn render(field: &Field, json: bool) -> anyhow::Result<String> {
    Ok(if json { serde_json::to_string(field)? } else { field.render() })
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let field = args.field(&mut Client::connect(options).await?).await?;
    output::print(render(&field, options.json)?)?;
    Ok(output::exit_code(field.unreachable.is_empty()))
}
