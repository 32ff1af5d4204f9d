import { pathToFileURL } from 'node:url';
import type { DynamicModule, Type } from '@nestjs/common';
import { InvalidOptionError } from '../../../pg-queue/src/index.js';
import type { Codec } from '../../../pg-queue/src/index.js';
import { show } from '../../../pg-queue/src/internal.js';
import { isSource } from './source-compiler.js';
import { loadSource } from './load-source.js';

interface Exports {
  default?: unknown;
  codecs?: readonly Codec[];
}

/** As text, because the CommonJS build would turn `import()` into a `require`. */
const importUrl = new Function('url', 'return import(url)') as (url: string) => Promise<unknown>;

/** Loads the user's file, as ESM or CommonJS, compiled or not. */
export async function loadFile(
  file: string,
): Promise<{ module: Type | DynamicModule; codecs: readonly Codec[] | undefined }> {
  const load = (): Promise<unknown> => importUrl(pathToFileURL(file).href);
  const loaded = Object(await (isSource(file) ? loadSource(file, load) : load())) as Exports;
  // To an import, all that a CommonJS file exports is its default.
  const inner = Object(loaded.default) as Exports;
  const { default: given, codecs } = 'default' in inner ? inner : loaded;
  const module: unknown = await given;
  if (typeof module === 'function' || typeof Object(module).module === 'function') {
    return { module: module as Type | DynamicModule, codecs };
  }
  throw new InvalidOptionError(
    `Its default export must be a Nest module, but is ${show(module)}. A bundler must keep the exports of that entry, as with webpack's output.library.`,
  );
}
