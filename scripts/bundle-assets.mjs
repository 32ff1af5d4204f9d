// Bundles the dashboard's script and styles into a module of two strings. They are then compiled
// with the rest, so nothing is read from disk at run time, and an app's own bundler carries them.
import { build } from 'esbuild';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const fromCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const ASSETS = fromCheckout('libs/dashboard/src/assets');
const MODULE = fromCheckout('libs/dashboard/src/assets.generated.ts');
/** In the order of the cascade. */
const STYLESHEETS = ['base.css', 'components.css', 'operating.css', 'timeline.css', 'phone.css'];

async function bundle(options) {
  const { outputFiles } = await build({ bundle: true, minify: true, write: false, ...options });
  return outputFiles[0].text;
}

const licence = readFileSync(new URL('../LICENSE', import.meta.resolve('idiomorph')), 'utf8');
const script = await bundle({
  entryPoints: [`${ASSETS}/script.ts`],
  target: 'es2022',
  banner: { js: `/*! Includes Idiomorph.\n\n${licence}*/` },
});
const imports = STYLESHEETS.map((file) => `@import './${file}';`).join('');
const styles = await bundle({ stdin: { contents: imports, loader: 'css', resolveDir: ASSETS } });

// Browsers hash the text after they have turned its line ends into \n.
const literal = (text) => JSON.stringify(text.replace(/\r\n?/g, '\n'));
const source = `// Written by scripts/bundle-assets.mjs from ./assets. Do not edit.
export const SCRIPT: string = ${literal(script)};
export const STYLES: string = ${literal(styles)};
`;
// Jest's `--watch` answers each write with another run, which bundles again.
if (!existsSync(MODULE) || readFileSync(MODULE, 'utf8') !== source) {
  // Renamed into place, so that a test run beside this one never reads half a file.
  const draft = `${MODULE}.${process.pid}`;
  writeFileSync(draft, source);
  renameSync(draft, MODULE);
}
