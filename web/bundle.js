// Puts the script, the worker, the engine, the samples and the styles into one HTML file.

import { createHash } from "node:crypto";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import process from "node:process";
import { gzipSync } from "node:zlib";

import { build } from "esbuild";

/**
 * @param {string} entry
 * @param {Record<string, string>} constants
 * @returns {Promise<string>}
 */
async function bundled(entry, constants = {}) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    write: false,
    target: "es2022",
    alias: { samples: "../samples" },
    loader: { ".birb": "text", ".lam": "text", ".lzb": "text", ".ois": "text" },
    define: Object.fromEntries(Object.entries(constants).map(([name, text]) => [name, JSON.stringify(text)])),
  });
  return outputFiles.map((file) => file.text).join("");
}

const [enginePath = ""] = process.argv.slice(2);
const script = await bundled("src/main.ts", {
  WORKER_SOURCE: await bundled("src/worker.ts"),
  // Base64 hides a file's repeats from a server's compression, so the engine is compressed first.
  ENGINE_GZIP_BASE64: gzipSync(await readFile(enginePath), { level: 9 }).toString("base64"),
});
const styles = await bundled("src/style.css");

// With this, the browser itself refuses any request, and any script but ours.
const policy = [
  "default-src 'none'",
  `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}' 'wasm-unsafe-eval'`,
  "worker-src blob:",
  "img-src data:",
  "style-src 'unsafe-inline'",
].join("; ");

const page = (await readFile("src/index.html", "utf8"))
  .replace("<!-- policy -->", () => `<meta http-equiv="Content-Security-Policy" content="${policy}" />`)
  .replace("<!-- styles -->", () => `<style>${styles}</style>`)
  .replace("<!-- script -->", () => `<script type="module">${script}</script>`);
await mkdir("dist", { recursive: true });
await writeFile("dist/.index.html", page);
await rename("dist/.index.html", "dist/index.html");
