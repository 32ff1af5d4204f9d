import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { ChildApp } from '../support/child-app.js';
import type { TcpProxy } from '../support/tcp-proxy.js';
import { within } from './clock.js';
import type { Ledger } from './ledger.js';
import { POOLS } from './workload.js';

const SCRIPT = new URL('./worker-app.ts', import.meta.url);

/** Above the default `shutdownTimeout`, with room for the last writes. */
const EXIT_DEADLINE_MS = 45_000;
const CONNECT_DEADLINE_MS = 45_000;

/** The place of one worker: its own network, and one process after another. */
export class WorkerHost {
  /** What processes did that they should not have. */
  readonly misdeeds: string[] = [];

  private child: ChildApp | undefined;
  private readonly toldToEnd = new WeakSet<ChildApp>();

  /** The journal and the log of each process go in `folder`. */
  constructor(
    readonly proxy: TcpProxy,
    private readonly ledger: Ledger,
    private readonly folder: string,
  ) {
    // A frozen process would not notice that the run is gone.
    process.once('exit', () => this.child?.process.kill('SIGKILL'));
  }

  get pid() {
    return this.child!.process.pid!;
  }

  /** Starts a process, with its pools, and every other option of the queue at its default. */
  async start() {
    const { url } = this.proxy;
    const journalPath = join(this.folder, 'journal');
    const options = { connection: url, worker: { pools: POOLS } };
    const child = (this.child = new ChildApp(SCRIPT, options, { url, journalPath }));
    const { pid } = this;
    void child.exited.then(({ code, signal }) => {
      appendFileSync(join(this.folder, `worker-${pid}.log`), child.output);
      if (!this.toldToEnd.has(child) || code) {
        this.misdeeds.push(`process ${pid} exited with ${signal ?? `code ${code}`}`);
      }
    });
    await child.ready;
  }

  async connected() {
    if (!(await within(CONNECT_DEADLINE_MS, () => this.ledger.isConnected(this.pid)))) {
      this.misdeeds.push(`process ${this.pid} did not come back after a fault`);
    }
  }

  signal(signal: NodeJS.Signals) {
    this.child!.process.kill(signal);
  }

  async kill() {
    if (!this.child) return;
    this.toldToEnd.add(this.child);
    await this.child.kill();
  }

  /** Asks the process to shut down, and waits for it to exit by itself. */
  async stop() {
    const { process } = this.child!;
    this.toldToEnd.add(this.child!);
    this.signal('SIGTERM');
    if (!(await within(EXIT_DEADLINE_MS, () => process.exitCode !== null || process.signalCode))) {
      this.misdeeds.push(`process ${this.pid} did not exit on SIGTERM`);
    }
    await this.kill();
  }
}
