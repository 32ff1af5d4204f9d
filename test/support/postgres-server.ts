// For tests that need a server of their own, to stop, restart or configure.
import { mkdtempSync, chmodSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findBinaries } from '../../src/local-postgres/binaries.js';
import { serverAccount } from '../../src/local-postgres/server-account.js';

export { describeBinaries } from '../../src/local-postgres/binaries.js';
export { freePort } from '../../src/local-postgres/free-port.js';
export {
  PostgresServer,
  type PostgresServerOptions,
  type StopMode,
} from '../../src/local-postgres/postgres-server.js';

/** The major version that such a server would have, for skipping a test before it starts one. */
export function ownServerMajor() {
  const scratch = mkdtempSync(join(tmpdir(), 'nest-pg-queue-binaries-'));
  try {
    // The server's account has to run what may be copied here.
    chmodSync(scratch, 0o755);
    return findBinaries(scratch, serverAccount()).major;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
