import { statSync } from 'node:fs';

/**
 * The file that a path means. It may lack its extension, and a test runner or a loader runs an app
 * from its sources, where the compiled file's name stands for the TypeScript one.
 */
export function findFile(path: string): string | undefined {
  const candidates = [path, path.replace(/(\.[cm]?)js$/, '$1ts'), `${path}.js`, `${path}.ts`];
  return candidates.find(isFile);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
