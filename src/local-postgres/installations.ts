import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Account } from './server-account.js';

/** A folder with `initdb`, `pg_ctl` and `postgres`. */
export interface Installation {
  folder: string;
  /** Such as `'18.1'` or `'19beta2'`. */
  version: string;
  major: number;
}

/** The oldest PostgreSQL that the queue runs on. */
export const OLDEST_MAJOR = 14;

/** Where the project's scripts install servers. Root's home is closed to the server's account. */
export const DOWNLOADS = join(
  process.getuid?.() === 0 ? '/var/cache' : join(homedir(), '.cache'),
  'nest-pg-queue',
);

/** Folders that hold one folder for each version: the parent, their names, and the way to `bin`. */
const USUAL_PLACES: [parent: string, name: RegExp, bin: string][] = [
  ['/usr/lib/postgresql', /^\d/, 'bin'], // Debian, Ubuntu
  ['/usr', /^pgsql-/, 'bin'], // Red Hat
  ['/usr/lib', /^postgresql-?\d/, 'bin'], // SUSE, Gentoo
  ['/usr/libexec', /^postgresql\d/, '.'], // Alpine
  ['/opt/homebrew/opt', /^postgresql/, 'bin'],
  ['/usr/local/opt', /^postgresql/, 'bin'], // Homebrew on Intel
  ['/home/linuxbrew/.linuxbrew/opt', /^postgresql/, 'bin'],
  ['/opt/local/lib', /^postgresql\d/, 'bin'], // MacPorts
  ['/Applications/Postgres.app/Contents/Versions', /^\d/, 'bin'],
  ['/Library/PostgreSQL', /^\d/, 'bin'],
  ['/usr/local', /^pgsql$/, 'bin'], // Built from source
  [DOWNLOADS, /^postgresql-/, 'bin'],
];

/** Describes the server in a folder, if it is whole and the account can run it. */
export function inspect(folder: string, account: Account | undefined): Installation | undefined {
  let version: string | undefined;
  // A client package, such as Homebrew's libpq, has the first two without the server.
  for (const program of ['initdb', 'pg_ctl', 'postgres']) {
    version = /\(PostgreSQL\) (\d\S*)/.exec(ask(join(folder, program), '--version', account))?.[1];
    if (version === undefined) return undefined;
  }
  return version === undefined ? undefined : { folder, version, major: parseInt(version, 10) };
}

/** The first server on this machine that the queue runs on, or the first of one major version. */
export function findInstallation(
  account: Account | undefined,
  major?: number,
  env: NodeJS.ProcessEnv = process.env,
): Installation | undefined {
  for (const folder of candidates(env)) {
    if (!isAbsolute(folder) || !existsSync(folder)) continue;
    const found = inspect(folder, account);
    if (found && found.major >= OLDEST_MAJOR && found.major === (major ?? found.major)) {
      return found;
    }
  }
  return undefined;
}

function* candidates(env: NodeJS.ProcessEnv): Generator<string> {
  const path = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  yield* path;
  for (const folder of path) yield ask(join(folder, 'pg_config'), '--bindir').trim();
  for (const [parent, name, bin] of USUAL_PLACES) {
    yield* newestFirst(parent)
      .filter((entry) => name.test(entry))
      .map((entry) => join(parent, entry, bin));
  }
}

function newestFirst(parent: string): string[] {
  try {
    return readdirSync(parent).sort((a, b) => b.localeCompare(a, 'en', { numeric: true }));
  } catch {
    return [];
  }
}

/** What a program prints, or nothing if it cannot be run. */
function ask(program: string, flag: string, account?: Account): string {
  // Starting a process is slow even when it fails.
  if (!existsSync(program) && !existsSync(`${program}.exe`)) return '';
  const { status, stdout } = spawnSync(program, [flag], {
    ...account,
    cwd: tmpdir(),
    encoding: 'utf8',
  });
  return status === 0 ? stdout : '';
}
