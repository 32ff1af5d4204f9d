import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const BUILD = resolve('build', `threads-${process.pid}`);

/** Stands in for the library's `folder.cts`. */
export const FOLDER = join(BUILD, 'libs', 'threads', 'src');

/** Compiles what threads run before the tests of a file. Gives the path of one of `files/`. */
export function useCompiledFiles() {
  const script = fileURLToPath(new URL('compile.mjs', import.meta.url));
  beforeAll(() => void execFileSync(process.execPath, [script, BUILD]));
  afterAll(() => rmSync(BUILD, { recursive: true, force: true }));
  return (name: string) => join(BUILD, 'test', 'threads', 'files', name);
}
