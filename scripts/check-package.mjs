// Checks the package as its users get it: lints the tarball, then installs it outside the checkout
// and runs a job in each app of test/consumers. Run it with `npm run test:package`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { PostgresServer } from '../test/support/postgres-server.js';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const consumers = join(checkout, 'test', 'consumers');
const scratch = mkdtempSync(join(tmpdir(), 'nest-pg-queue-package-'));

function run(cwd, [command, ...args], env = {}) {
  console.log(`\n$ ${command} ${args.join(' ')}`);
  // The timeout also fails an app that runs its job but then cannot exit.
  execFileSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: 'inherit',
    timeout: 300_000,
  });
}

function read(command, ...args) {
  return execFileSync(command, args, { cwd: checkout, encoding: 'utf8' }).trim();
}

function pack() {
  run(checkout, ['npm', 'pack', '--loglevel=warn', '--pack-destination', scratch]);
  return join(scratch, readdirSync(scratch)[0]);
}

function lint(tarball) {
  const shipped = /^package\/(package\.json|README\.md|LICENSE|dist\/(esm|cjs)\/.+)$/;
  const strays = read('tar', '-tzf', tarball)
    .split('\n')
    .filter((path) => !shipped.test(path) || /spec\.|local-postgres/.test(path));
  assert.deepEqual(strays, [], 'The tarball holds files that are not the library.');
  run(checkout, ['npx', 'publint', '--strict', tarball]);
  run(checkout, ['npx', 'attw', tarball]);
}

/** Through the link that npm makes, and in the CommonJS build. */
function checkVersion(app) {
  const { version } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  for (const program of ['.bin/pg-queue', 'nest-pg-queue/dist/cjs/cli/src/main.js'])
    assert.equal(read(process.execPath, join(app, 'node_modules', program), '--version'), version);
}

/** Bundles the app, and runs it once the package is gone from the disk. */
function tryBundled(app, env) {
  run(app, ['npm', 'run', 'bundle']);
  rmSync(join(app, 'node_modules', 'nest-pg-queue'), { recursive: true });
  run(app, [process.execPath, 'dist/main.js'], env);
}

async function tryInApp(name, source, tryMore) {
  const app = join(scratch, name);
  cpSync(join(consumers, name), app, { recursive: true });
  cpSync(join(consumers, 'shared'), join(app, 'src'), { recursive: true });
  run(app, ['npm', 'install', '--prefer-offline', '--loglevel=error', source]);
  run(app, ['npm', 'ls']);

  const server = await PostgresServer.start();
  try {
    run(app, ['npm', 'test'], { DATABASE_URL: server.url });
    run(app, ['npx', '--no', 'pg-queue', 'stats'], { DATABASE_URL: server.url });
    checkVersion(app);
    // Only now, to show that the rest of the package does without this peer.
    run(app, ['npm', 'install', '--prefer-offline', '--loglevel=error', 'piscina']);
    run(app, ['npm', 'run', 'test:threads'], { DATABASE_URL: server.url });
    tryMore?.(app, { DATABASE_URL: server.url });
  } finally {
    await server.destroy();
  }
}

try {
  const tarball = pack();
  lint(tarball);
  await tryInApp('esm', tarball, tryBundled);
  // A git URL installs the last commit, so this app does not see uncommitted changes.
  const commit = read('git', 'rev-parse', 'HEAD');
  await tryInApp('commonjs', `git+${pathToFileURL(join(checkout, '.git'))}#${commit}`);
  console.log(
    '\nThe package works as ESM from a tarball, under webpack, and as CommonJS from a git URL, with threads in both.',
  );
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
