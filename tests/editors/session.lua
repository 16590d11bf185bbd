-- One sitting with the language server, through Neovim's own client. Columns count bytes here.
local PATIENCE = 90000

local function wait(what, condition)
  assert(vim.wait(PATIENCE, condition, 10), "gave up waiting for " .. what)
end

local function go_to(word)
  vim.fn.cursor(vim.fn.line("$"), 1)
  assert(vim.fn.search(word, "c") > 0, "no " .. word)
end

local function request(method)
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  local _, response = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, PATIENCE)))
  return assert(response.result, vim.inspect(response))
end

local function text()
  return table.concat(vim.fn.getline(1, "$"), "\n")
end

vim.cmd("edit buffers.proto")
assert(vim.bo.filetype == "proto")

local error
for _, file in ipairs({ "p.pt", "p.proto", "p.c3l", "p.fc" }) do
  vim.cmd("edit " .. file)
  wait("the error in " .. file, function()
    error = vim.diagnostic.get(0)[1]
    return error ~= nil
  end)
  assert(vim.fn.getline(error.lnum + 1):sub(error.col + 1, error.end_col) == "oops", vim.inspect(error))
end

go_to("été")
assert(request("hover").contents.value:find("été: bool", 1, true))

vim.api.nvim_buf_set_text(0, error.lnum, error.col, error.lnum, error.end_col, { "distanceTo(été)" })
go_to("anceTo")
for _, item in ipairs(request("completion")) do
  if item.label == "distanceTo" then
    vim.lsp.util.apply_text_edits(item.additionalTextEdits, vim.fn.bufnr(), "utf-16")
  end
end
wait("the error to go", function()
  return #vim.diagnostic.get(0) == 0
end)

go_to("été")
vim.lsp.buf.rename("chaud")
wait("the new name", function()
  return not text():find("été")
end)

local format = vim.lsp.buf.format or vim.lsp.buf.formatting_sync
format(vim.lsp.buf.format and { timeout_ms = PATIENCE } or nil, PATIENCE)
vim.cmd("write")

go_to("distanceTo")
vim.lsp.buf.definition()
wait("the library", function()
  return vim.fn.expand("%:t") == "spreading.fc" and vim.fn.getline("."):find("^def distanceTo") ~= nil
end)
