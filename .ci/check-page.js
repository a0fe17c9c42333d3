// Lints and type-checks every module of the page, but for those in unchecked-modules.txt.

import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const page = resolve(process.argv[2] ?? join(root, "dashboard", "page"));
const unchecked = readFileSync(join(root, ".ci", "unchecked-modules.txt"), "utf8").split(/\r?\n/);

const TYPESCRIPT = {
  allowJs: true,
  checkJs: true,
  noEmit: true,
  strict: true,
  target: "es2022",
  module: "nodenext",
  lib: ["es2023", "dom", "dom.iterable"],
  types: [],
};

function modulesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return modulesIn(path);
    return /\.m?js$/.test(path) ? [relative(page, path).replaceAll(sep, "/")] : [];
  });
}

/** Its names alone. Types guessed from unannotated code would fail the modules that use it. */
function untyped(source) {
  const exported = source.matchAll(/^export (?:async )?(?:function\*?|const|let|class) ([\w$]+)/gm);
  const lines = [...exported].map(([, name]) => `export const ${name} = /** @type {any} */ (0);`);
  return [...lines, "export {};"].join("\n");
}

function passes(folder, tool, ...options) {
  const command = [join(root, "node_modules", tool), ...options];
  return spawnSync(process.execPath, command, { cwd: folder, stdio: "inherit" }).status === 0;
}

function check(copy, checked) {
  cpSync(page, copy, { recursive: true });
  const write = (name, text) => writeFileSync(join(copy, name), text);
  for (const name of modulesIn(page).filter((name) => !checked.includes(name))) {
    write(name, untyped(readFileSync(join(page, name), "utf8")));
  }
  write("package.json", JSON.stringify({ type: "module" }));
  write("tsconfig.json", JSON.stringify({ compilerOptions: TYPESCRIPT, files: checked }));
  const linted = passes(copy, "@biomejs/biome/bin/biome", "lint", "--error-on-warnings", ...checked);
  return passes(copy, "typescript/bin/tsc") && linted;
}

const checked = modulesIn(page).filter((name) => !unchecked.includes(name));
console.log(`Page modules to check: ${checked.join(", ") || "none"}`);
if (checked.length) {
  const copy = mkdtempSync(join(tmpdir(), "timber-rig-page-"));
  try {
    process.exitCode = check(copy, checked) ? 0 : 1;
  } finally {
    rmSync(copy, { recursive: true });
  }
}
