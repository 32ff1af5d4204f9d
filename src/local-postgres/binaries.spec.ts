import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { describeBinaries, findBinaries, npmBinaries } from './binaries.js';
import { findInstallation } from './installations.js';
import { serverAccount } from './server-account.js';

const account = serverAccount();
let root: string;

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'nest-pg-queue-binaries-'));
  chmodSync(root, 0o755);
});
afterEach(() => rmSync(root, { recursive: true }));

/** A folder of programs that only print. */
function programs(name: string, output: string, names = ['initdb', 'pg_ctl', 'postgres']) {
  const folder = join(root, name);
  mkdirSync(folder);
  chmodSync(folder, 0o755);
  for (const program of names) {
    writeFileSync(join(folder, program), `#!/bin/sh\necho '${output}'\n`);
    chmodSync(join(folder, program), 0o755);
  }
  return folder;
}

const server = (version: string) => programs(version, `postgres (PostgreSQL) ${version} (Debian)`);
const path = (...folders: string[]) => ({ PATH: folders.join(delimiter) });
const chosen = (env: NodeJS.ProcessEnv) => describeBinaries(findBinaries(root, account, env));

describe('choosing a PostgreSQL', () => {
  it('prefers PG_BIN to the PATH', () => {
    const PG_BIN = server('14.2');
    expect(chosen({ PG_BIN, ...path(server('17.1')) })).toBe(
      `PostgreSQL 14.2 from PG_BIN (${PG_BIN})`,
    );
  });

  it('refuses a PG_BIN that is no server, or too old, and takes no other', () => {
    const others = path(server('17.1'));
    expect(() => chosen({ PG_BIN: root, ...others })).toThrow(`${root} is not one`);
    expect(() => chosen({ PG_BIN: server('13.9'), ...others })).toThrow('13.9, but the queue');
  });

  it('passes over old servers, client packages and folders that are closed to the server', () => {
    const client = programs('client', 'initdb (PostgreSQL) 18.0', ['initdb', 'pg_ctl']);
    const [old, closed, usable] = [server('13.9'), server('17.1'), server('16.4')];
    chmodSync(closed, 0o600);
    try {
      expect(chosen(path(old, client, closed, usable))).toBe(
        `PostgreSQL 16.4 from this machine (${usable})`,
      );
    } finally {
      chmodSync(closed, 0o700);
    }
  });

  it('asks pg_config', () => {
    const folder = server('19beta1');
    expect(chosen(path(programs('config', folder, ['pg_config'])))).toContain(folder);
  });

  it('finds a chosen major version, or nothing', () => {
    const env = path(server('17.1'), server('14.2'));
    expect(findInstallation(account, 14, env)?.version).toBe('14.2');
    expect(findInstallation(account, 99, env)).toBeUndefined();
  });

  it('has a last resort that runs', () => {
    expect(describeBinaries(npmBinaries(root, account))).toMatch(/^PostgreSQL 18\S* from the npm/);
  });
});
