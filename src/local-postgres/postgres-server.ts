import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { appendFile, chown, mkdtemp, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Binaries, findBinaries } from './binaries.js';
import { freePort } from './free-port.js';
import { startReaper } from './reaper.js';
import { type Account, serverAccount } from './server-account.js';

/** `'fast'` ends sessions and shuts down cleanly; `'immediate'` is a crash, recovered on start. */
export type StopMode = 'fast' | 'immediate';

/** Options of {@link PostgresServer.start}. */
export interface PostgresServerOptions {
  /** Lines for `postgresql.conf`, such as `{ max_connections: 20 }`. */
  settings?: Record<string, string | number | boolean>;
}

/** A throwaway PostgreSQL server on loopback, with a password, and with fsync on as usual. */
export class PostgresServer {
  /** The superuser's connection URL. It stays the same over restarts. */
  readonly url: string;
  readonly binaries: Binaries;

  private readonly password = randomBytes(12).toString('hex');
  private readonly data: string;
  private readonly reap: () => Promise<void>;

  private constructor(
    readonly port: number,
    private readonly folder: string,
    private readonly account: Account | undefined,
  ) {
    this.url = `postgres://postgres:${this.password}@127.0.0.1:${port}/postgres`;
    this.data = join(folder, 'data');
    try {
      this.binaries = findBinaries(folder, account);
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
    const pgCtl = join(this.binaries.folder, 'pg_ctl');
    this.reap = startReaper({ folder, data: this.data, pgCtl, account });
  }

  /** Creates a cluster in a temporary folder, and resolves once it accepts connections. */
  static async start({ settings }: PostgresServerOptions = {}): Promise<PostgresServer> {
    const account = serverAccount();
    const port = await freePort();
    const folder = await mkdtemp(join(tmpdir(), 'nest-pg-queue-postgres-'));
    if (account) await chown(folder, account.uid, account.gid);

    const server = new PostgresServer(port, folder, account);
    try {
      await server.createCluster(settings);
      await server.resume();
      return server;
    } catch (error) {
      await server.destroy();
      throw error;
    }
  }

  /** Stops the server and keeps its data. Does nothing if it is not running. */
  async stop(mode: StopMode = 'fast'): Promise<void> {
    try {
      await this.run('pg_ctl', ['stop', '-m', mode]);
    } catch (error) {
      if (await this.isRunning()) throw error;
    }
  }

  /** Starts a stopped server on the same port, and resolves once it accepts connections. */
  async resume(): Promise<void> {
    const logFile = join(this.folder, 'postgres.log');
    try {
      await this.run('pg_ctl', ['start', '-l', logFile]);
    } catch (cause) {
      const log = await readFile(logFile, 'utf8').catch(() => '');
      throw new Error(`PostgreSQL did not start.\n${log.slice(-2000)}`, { cause });
    }
  }

  /** Stops the server and starts it again. */
  async restart(mode: StopMode = 'fast'): Promise<void> {
    await this.stop(mode);
    await this.resume();
  }

  /** Stops the server, if it runs, and deletes its data. */
  destroy(): Promise<void> {
    return this.reap();
  }

  private async createCluster(settings: PostgresServerOptions['settings']): Promise<void> {
    const passwordFile = join(this.folder, 'password');
    await writeFile(passwordFile, this.password);
    if (this.account) await chown(passwordFile, this.account.uid, this.account.gid);
    await this.run('initdb', [
      '--username=postgres',
      `--pwfile=${passwordFile}`,
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      '--no-sync',
    ]);

    const lines = Object.entries({
      listen_addresses: '127.0.0.1',
      port: this.port,
      unix_socket_directories: '',
      ...settings,
    }).map(([name, value]) => `${name} = '${String(value).replace(/['\\]/g, '$&$&')}'\n`);
    await appendFile(join(this.data, 'postgresql.conf'), lines.join(''));
  }

  private isRunning(): Promise<boolean> {
    return this.run('pg_ctl', ['status']).then(
      () => true,
      () => false,
    );
  }

  private async run(program: 'initdb' | 'pg_ctl', args: string[]): Promise<void> {
    const child = spawn(join(this.binaries.folder, program), [...args, '-D', this.data], {
      ...this.account,
      cwd: this.folder,
      // Out of the reach of Ctrl-C: the server has to outlive the app's graceful shutdown.
      detached: true,
      env: { ...process.env, LC_ALL: 'C' },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let complaint = '';
    child.stderr.on('data', (chunk: Buffer) => (complaint += chunk.toString()));
    const [status] = (await once(child, 'close')) as [number | null];
    if (status !== 0) throw new Error(`${program} failed: ${complaint.trim()}`);
  }
}
