//! `aggctl lsp`: a language server on standard input and output.

mod diagnostics;
mod documents;
mod lookup;
mod rename;
mod text;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use self::documents::{Document, Documents};
use self::text::Position;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Another directory to look for imports in, after a file's own
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Some editors pass this. It is the only way that is offered
    #[arg(long, hide = true)]
    stdio: bool,
}

/// Of every request and notification that is served.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    text_document: Item,
    #[serde(default)]
    content_changes: Vec<Item>,
    #[serde(default)]
    position: Position,
    #[serde(default)]
    new_name: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Item {
    uri: String,
    text: String,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (connection, threads) = Connection::stdio();
    let served = serve(&connection, Documents::new(args.include.clone()));
    drop(connection);
    // After an error the reader may still wait for input.
    let was_shut_down = served.context("the editor does not follow the protocol")?;
    threads.join().context("cannot talk to the editor")?;
    Ok(if was_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn serve(connection: &Connection, mut documents: Documents) -> anyhow::Result<bool> {
    let editor = connection.initialize(json!({
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": {},
        "renameProvider": true,
        "documentFormattingProvider": true,
    }))?;
    documents.set_workspace(editor["rootUri"].as_str());
    let mut is_stale = false;
    for message in &connection.receiver {
        match message {
            Message::Request(request) if connection.handle_shutdown(&request)? => return Ok(true),
            Message::Request(request) => connection.sender.send(respond(request, &documents).into())?,
            Message::Notification(Notification { method, params }) => {
                let Ok(Params { text_document: Item { uri, text }, mut content_changes, .. }) =
                    serde_json::from_value(params)
                else {
                    continue;
                };
                match (method.strip_prefix("textDocument/"), content_changes.pop()) {
                    (Some("didOpen"), _) => documents.open(&uri, text),
                    (Some("didChange"), Some(change)) => documents.open(&uri, change.text),
                    (Some("didClose"), _) => {
                        documents.close(&uri);
                        connection.sender.send(published(&uri, Vec::new()))?;
                    }
                    _ => {}
                }
                is_stale = true;
            }
            Message::Response(_) => {}
        }
        // A change to one file can break those that import it.
        if is_stale && connection.receiver.is_empty() {
            for document in documents.iter() {
                connection.sender.send(published(&document.uri, diagnostics::of(document, &documents)))?;
            }
            is_stale = false;
        }
    }
    Ok(false)
}

fn published(uri: &str, diagnostics: Vec<Value>) -> Message {
    Notification::new(
        "textDocument/publishDiagnostics".to_owned(),
        json!({ "uri": uri, "diagnostics": diagnostics }),
    )
    .into()
}

fn respond(Request { id, method, params }: Request, documents: &Documents) -> Response {
    type Handler = fn(&Document, &Params, &Documents) -> anyhow::Result<Value>;
    let handler: Handler = match method.strip_prefix("textDocument/") {
        Some("hover") => |document, params, all| Ok(lookup::hover(document, params.position, all).into()),
        Some("definition") => {
            |document, params, all| Ok(lookup::definition(document, params.position, all)?.into())
        }
        Some("completion") => {
            |document, params, all| Ok(lookup::completions(document, params.position, all).into())
        }
        Some("rename") => {
            |document, params, all| rename::edits(document, params.position, &params.new_name, all)
        }
        Some("formatting") => |document, _, _| Ok(formatting(document).into()),
        _ => {
            return Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("{method} is not offered"),
            );
        }
    };
    let params: Params = match serde_json::from_value(params) {
        Ok(params) => params,
        Err(error) => return Response::new_err(id, ErrorCode::InvalidParams as i32, error.to_string()),
    };
    let document = documents.get(&params.text_document.uri).filter(|document| document.is_fc());
    match document.map_or(Ok(Value::Null), |document| handler(document, &params, documents)) {
        Ok(result) => Response::new_ok(id, result),
        Err(error) => Response::new_err(id, ErrorCode::RequestFailed as i32, format!("{error:#}")),
    }
}

/// None for a file that does not parse.
fn formatting(document: &Document) -> Option<Vec<Value>> {
    let old = &document.text;
    let new = aggd_lang::editing::format(&document.name(), &old.replace("\r\n", "\n")).ok()?;
    let new = if old.contains("\r\n") { new.replace('\n', "\r\n") } else { new };
    Some(Vec::from_iter((new != *old).then(|| text::edit(old, 0..old.len(), &new))))
}
