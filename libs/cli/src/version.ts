import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * The version of the package whose program is running. It starts from the program's path, since ESM
 * and CommonJS have no common way to name a module's own.
 */
export function packageVersion(): string {
  for (let path = realpathSync(process.argv[1]); path !== dirname(path); path = dirname(path)) {
    const file = join(dirname(path), 'package.json');
    if (!existsSync(file)) continue;
    // The CommonJS build has one of its own, which only sets the type.
    const { version } = JSON.parse(readFileSync(file, 'utf8')) as { version?: string };
    if (version) return version;
  }
  throw new Error("Cannot tell the version: the package's package.json is missing");
}
