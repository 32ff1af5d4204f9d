import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
// Jest does not map `.js` imports to their sources outside test files.
import './register-typescript.mjs';

const BUNDLER = fileURLToPath(new URL('../../scripts/bundle-assets.mjs', import.meta.url));

/** Bundles the dashboard's assets, and starts a server unless TEST_DATABASE_URL names one. */
export default async function setUp() {
  // Not an import, which under `--watch` would run only the first time.
  execFileSync(process.execPath, [BUNDLER], { stdio: 'inherit' });
  if (process.env.TEST_DATABASE_URL) {
    console.log('\nTesting on the server that TEST_DATABASE_URL names');
    return;
  }
  const { PostgresServer, describeBinaries } = await import('./postgres-server.js');
  // Test files share the server, and some start many worker processes.
  // Those that crash a server have their own, so this one need not wait for the disk.
  const server = await PostgresServer.start({ settings: { max_connections: 300, fsync: 'off' } });
  console.log(`\nTesting on ${describeBinaries(server.binaries)}`);
  process.env.TEST_DATABASE_URL = server.url;
  globalThis.stopTestDatabase = () => server.destroy();
}
