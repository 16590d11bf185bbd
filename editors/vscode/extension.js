// Starts `aggctl lsp`. Highlighting needs none of this.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {import("vscode").ExtensionContext} context */
exports.activate = async (context) => {
  const settings = workspace.getConfiguration("aggd");
  const includes = settings.get("include", []).map((directory) => `--include=${directory}`);
  const server = { command: settings.get("aggctl", "aggctl"), args: ["lsp", ...includes] };
  const documentSelector = ["fc", "protelis", "mitproto", "c3l"].flatMap((language) => [
    { language, scheme: "file" },
    ...(language === "fc" ? [{ language, scheme: "untitled" }] : []),
  ]);
  const client = new LanguageClient("aggd", "aggd", server, { documentSelector });
  context.subscriptions.push(client);
  await client.start();
};
