// Runs the suite in a scratch copy of the checkout, on the lowest version of each required peer
// that package.json admits: npm run test:lowest [-- pattern]. A copy that fails is kept.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Packages of the tests that have to be of the same major version as Nest. */
const NEST_COMPANIONS = ['platform-express', 'platform-fastify', 'terminus', 'testing', 'typeorm'];

const checkout = fileURLToPath(new URL('..', import.meta.url));

function lowest(range) {
  const version = /^\^(\d+\.\d+\.\d+)( \|\||$)/.exec(range)?.[1];
  if (!version) throw new Error(`Expected caret ranges with the lowest first, not "${range}".`);
  return version;
}

function lowestPeers() {
  const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  const { peerDependencies: peers, peerDependenciesMeta: meta } = manifest;
  return [
    ...Object.keys(peers)
      .filter((name) => !meta[name]?.optional)
      .map((name) => `${name}@${lowest(peers[name])}`),
    ...NEST_COMPANIONS.map((name) => `@nestjs/${name}@${lowest(peers['@nestjs/core'])}`),
  ];
}

function copyCheckout() {
  const copy = mkdtempSync(join(tmpdir(), 'nest-pg-queue-lowest-'));
  // Under root, the servers run as another user.
  chmodSync(copy, 0o755);
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of execFileSync('git', list, { cwd: checkout, encoding: 'utf8' }).split('\0')) {
    if (file && existsSync(join(checkout, file))) {
      cpSync(join(checkout, file), join(copy, file), { recursive: true });
    }
  }
  return copy;
}

function npm(cwd, ...args) {
  console.log(`\n$ npm ${args.join(' ')}`);
  if (spawnSync('npm', args, { cwd, stdio: 'inherit' }).status === 0) return;
  console.error(`\nThe copy is kept in ${cwd}`);
  process.exit(1);
}

const peers = lowestPeers();
const copy = copyCheckout();
// The first releases of Nest 11 still name Nest 10 as their own peer.
const flags = ['--legacy-peer-deps', '--ignore-scripts', '--loglevel=error'];
npm(copy, 'install', '--save-dev', '--save-exact', ...flags, ...peers);
npm(copy, 'test', '--', ...(process.argv.length > 2 ? process.argv.slice(2) : ['.']));
rmSync(copy, { recursive: true, force: true });
