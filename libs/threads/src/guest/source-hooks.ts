// Node's module hooks for TypeScript that is ESM. They run in a thread of their own.
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { SourceCompiler, isSource } from './source-compiler.js';

let compiler: SourceCompiler;

const pathOf = (url?: string): string | undefined =>
  url?.startsWith('file:') ? fileURLToPath(url) : undefined;

/** Takes the path of the user's file. */
export const initialize: InitializeHook<string> = (file) => {
  compiler = new SourceCompiler(file);
};

/** Points an import at its source. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const source = compiler.resolve(specifier, pathOf(context.parentURL));
  return next(source ? pathToFileURL(source).href : specifier, context);
};

/** Compiles a source. */
export const load: LoadHook = (url, context, next) => {
  const path = pathOf(url);
  if (!path || !isSource(path)) return next(url, context);
  return { format: 'module', source: compiler.compile(path, 'module'), shortCircuit: true };
};
