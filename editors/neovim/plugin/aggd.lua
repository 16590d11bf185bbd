-- Starts `aggctl lsp` for the four languages. `vim.g.aggd_command` replaces the command.

---@type integer|nil Only for Neovim 0.7, which lacks `vim.lsp.start`.
local client

---@param buffer integer
local function attach(buffer)
  local command = vim.g.aggd_command or { "aggctl", "lsp" }
  if vim.fn.executable(command[1]) == 0 then
    return vim.notify_once("aggd: cannot find " .. command[1] .. "; set vim.g.aggd_command", vim.log.levels.WARN)
  end
  local config = { name = "aggd", cmd = command, root_dir = vim.fn.getcwd() }
  if vim.lsp.start then
    return vim.lsp.start(config)
  end
  if not (client and vim.lsp.get_client_by_id(client)) then
    client = vim.lsp.start_client(config)
  end
  vim.lsp.buf_attach_client(buffer, client)
  vim.bo[buffer].omnifunc = "v:lua.vim.lsp.omnifunc"
  vim.bo[buffer].tagfunc = "v:lua.vim.lsp.tagfunc"
end

vim.api.nvim_create_autocmd("FileType", {
  group = vim.api.nvim_create_augroup("aggd", {}),
  pattern = { "fc", "protelis", "mitproto", "c3l" },
  callback = function(event)
    attach(event.buf)
  end,
})
