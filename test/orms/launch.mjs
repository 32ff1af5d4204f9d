// Generates the Prisma clients, then runs Jest with the same arguments.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const here = import.meta.dirname;
const root = join(here, '..', '..');

function run(args, cwd, env = {}) {
  const options = { cwd, stdio: 'inherit', env: { ...process.env, ...env } };
  const { status } = spawnSync(process.execPath, args, options);
  if (status !== 0) process.exit(status ?? 1);
}

// With a driver adapter Prisma needs no engine, but would download them all the same.
const noEngine = join(here, 'node_modules', '.cache', 'no-engine');
mkdirSync(join(noEngine, '..'), { recursive: true });
writeFileSync(noEngine, '', { mode: 0o755 });
for (const folder of [here, join(here, 'previous')]) {
  run(['node_modules/prisma/build/index.js', 'generate', '--schema', 'schema.prisma'], folder, {
    PRISMA_SCHEMA_ENGINE_BINARY: noEngine,
    PRISMA_QUERY_ENGINE_LIBRARY: noEngine,
    CHECKPOINT_DISABLE: '1',
  });
}

run(
  [
    ...['--experimental-vm-modules', '--disable-warning=ExperimentalWarning'],
    ...['node_modules/jest/bin/jest.js', '--config', join(here, 'jest.config.js')],
    ...process.argv.slice(2),
  ],
  root,
);
