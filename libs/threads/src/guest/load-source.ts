import { Module, createRequire, register } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FOLDER } from '../folder.cjs';
import { SourceCompiler } from './source-compiler.js';

/** Node 20 has no public hooks for `require`. These are the ones that ts-node and its kind rely on. */
interface CommonJs {
  _resolveFilename(request: string, parent?: { filename?: string }, ...rest: unknown[]): string;
  _extensions: Record<string, (module: Compilable, file: string) => void>;
}

interface Compilable {
  _compile(code: string, file: string): void;
}

/**
 * Loads a TypeScript file, and those that it imports. A test runner runs an app from its sources,
 * but its transforms do not reach into a thread.
 */
export async function loadSource(file: string, importIt: () => Promise<unknown>): Promise<unknown> {
  process.setSourceMapsEnabled(true);
  if (SourceCompiler.isEsm(file)) {
    register('./source-hooks.js', pathToFileURL(join(FOLDER, 'guest', 'main.js')), { data: file });
    return importIt();
  }
  const compiler = new SourceCompiler(file);
  const loader = Module as unknown as CommonJs;
  const resolve = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (request, parent, ...rest) =>
    compiler.resolve(request, parent?.filename) ?? resolve(request, parent, ...rest);
  for (const extension of ['.ts', '.cts']) {
    loader._extensions[extension] = (module, path) =>
      module._compile(compiler.compile(path, 'commonjs'), path);
  }
  return { default: createRequire(file)(file) as unknown };
}
