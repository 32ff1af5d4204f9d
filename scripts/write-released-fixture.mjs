// Has the code of a release write its fixture into test/database/released. The dump must load into every
// server that is supported, so use the oldest:
//   PG_BIN=/usr/lib/postgresql/14/bin node scripts/write-released-fixture.mjs <commit>
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const [commit] = process.argv.slice(2);
if (!commit || !process.env.PG_BIN) {
  console.error('Set PG_BIN, and name the commit of a release.');
  process.exit(2);
}

const checkout = fileURLToPath(new URL('..', import.meta.url));
const fixtures = join(checkout, 'test', 'database', 'released');
const release = mkdtempSync(join(tmpdir(), 'nest-pg-queue-release-'));
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: 'inherit' });

try {
  run(checkout, 'git', 'archive', '--output', join(release, 'release.tar'), commit);
  run(release, 'tar', '-xf', 'release.tar');
  symlinkSync(join(checkout, 'node_modules'), join(release, 'node_modules'));
  cpSync(fixtures, join(release, 'test', 'database', 'released'), { recursive: true });
  // The release's own loader points `nest-pg-queue` at the release's own source.
  const loader = './test/support/register-typescript.mjs';
  run(release, process.execPath, '--import', loader, 'test/database/released/write.ts', fixtures);
} finally {
  rmSync(release, { recursive: true, force: true });
}
