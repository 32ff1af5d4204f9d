import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { DOWNLOADS, OLDEST_MAJOR, findInstallation } from '../src/local-postgres/installations.js';
import { serverAccount } from '../src/local-postgres/server-account.js';

const INSTALLERS = ['micromamba', 'mamba', 'conda'];

function fail(message) {
  console.error(message);
  process.exit(1);
}

function installFromCondaForge(major) {
  const installer = INSTALLERS.find((name) => spawnSync(name, ['--version']).status === 0);
  if (!installer) return;
  const prefix = join(DOWNLOADS, `postgresql-${major}`);
  console.error(`Installing PostgreSQL ${major} from conda-forge in ${prefix}`);
  const channel = ['--override-channels', '-c', 'conda-forge'];
  // Standard output is kept for the caller's answer.
  spawnSync(installer, ['create', '-qy', '-p', prefix, ...channel, `postgresql=${major}`], {
    stdio: ['ignore', process.stderr, process.stderr],
  });
}

/** The bin folder of any PostgreSQL on this machine. Ends the process if there is none. */
export function installedPostgres() {
  return findInstallation(serverAccount())?.folder ?? fail('No PostgreSQL is installed.');
}

/** The bin folder of one major version: the machine's, or else conda-forge's. Or ends the process. */
export function obtainPostgres(text = '') {
  const major = Number(text);
  if (!/^\d+$/.test(text) || major < OLDEST_MAJOR) {
    fail(`Name a major version of PostgreSQL, ${OLDEST_MAJOR} or later, not "${text}".`);
  }
  const find = () => findInstallation(serverAccount(), major)?.folder;
  if (!find()) installFromCondaForge(major);
  return (
    find() ??
    fail(
      `Found no PostgreSQL ${major}. Install it (postgresql-${major} with apt, postgresql@${major} ` +
        `with Homebrew), or one of ${INSTALLERS.join(', ')} to fetch it from conda-forge.`,
    )
  );
}
