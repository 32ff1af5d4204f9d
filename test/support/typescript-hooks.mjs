// Module hooks behind register-typescript.mjs. Node's own type stripping will not do, because
// Nest's injection needs decorator metadata.
import { transformFileSync } from '@swc/core';
import { existsSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';

const configFile = fileURLToPath(new URL('../../.swcrc', import.meta.url));

/** Where the package's sources are. A test names another folder to run an earlier release. */
const root = process.env.QUEUE_SOURCES
  ? pathToFileURL(`${process.env.QUEUE_SOURCES}/`)
  : new URL('../../', import.meta.url);

/** Points the package's name, and relative `.js` imports, at their TypeScript sources. */
export function resolve(specifier, context, nextResolve) {
  const entry = /^nest-pg-queue(?:\/(\w+))?$/.exec(specifier);
  if (entry) {
    const index = new URL(`libs/${entry[1] ?? 'pg-queue'}/src/index.ts`, root);
    return nextResolve(index.href, context);
  }
  if (/^\.\.?\/.*\.c?js$/.test(specifier) && !context.parentURL.includes('/node_modules/')) {
    const source = new URL(specifier.replace(/js$/, 'ts'), context.parentURL);
    if (existsSync(source)) return nextResolve(source.href, context);
  }
  return nextResolve(specifier, context);
}

/** Compiles a `.ts` file to an ES module, or a `.cts` file to CommonJS, without checking its types. */
export function load(url, context, nextLoad) {
  if (!url.startsWith('file:') || !/\.c?ts$/.test(url)) return nextLoad(url, context);
  if (url.endsWith('.cts')) {
    // Node finds the names that CommonJS exports by reading it, and only in this form.
    const module = { type: 'commonjs', exportInteropAnnotation: true };
    const { code } = transformFileSync(fileURLToPath(url), { configFile, swcrc: false, module });
    return { format: 'commonjs', source: code, shortCircuit: true };
  }
  const { code } = transformFileSync(fileURLToPath(url), { configFile, swcrc: false });
  return { format: 'module', source: code, shortCircuit: true };
}
