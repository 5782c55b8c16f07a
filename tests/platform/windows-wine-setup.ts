// Preloaded into Bun under Wine, before anything imports `node:fs`.
const fs = require("node:fs");

/** Bun's own recursive removal needs a call that Wine 8 lacks. */
const removeFile = fs.rmSync;
fs.rmSync = function remove(path: string) {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) return removeFile(path, { force: true });
  for (const name of fs.readdirSync(path)) remove(`${path}\\${name}`);
  fs.rmdirSync(path);
};

// Wine takes TEMP from its registry, whatever it inherits.
process.env.TEMP = process.env.WINE_TEST;
