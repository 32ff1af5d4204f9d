import { databaseUrl } from './database-url.js';
import type { ChildApp } from './child-app.js';
import { eventually } from './eventually.js';
import { PostgresServer } from './postgres-server.js';
import { TcpProxy } from './tcp-proxy.js';
import { TestBed } from './test-bed.js';

export const WORKER_PROCESS = new URL('./worker-process.ts', import.meta.url);

/**
 * A test that mostly waits, and so runs beside the others of its file. Nest has one logger for the
 * process, so such a test cannot rely on `bed.logs`.
 */
export function slowTest(name: string, test: (bed: TestBed) => Promise<void>, url = databaseUrl) {
  const run = async () => {
    const bed = new TestBed(url);
    bed.setUp();
    try {
      await test(bed);
    } finally {
      await bed.tearDown();
    }
  };
  it.concurrent(name, run, 180_000);
}

/** A server for this file alone. */
export function useOwnServer() {
  const own = {} as { server: PostgresServer };
  beforeAll(async () => void (own.server = await PostgresServer.start()));
  afterAll(() => own.server?.destroy());
  return own;
}

/** A proxy in front of the bed's server. It is closed after the apps that were started later. */
export async function startProxy(bed: TestBed) {
  const proxy = await TcpProxy.start(bed.url);
  bed.defer(() => proxy.close());
  return proxy;
}

/** Waits until the child has started these jobs. */
export function startedIn(child: ChildApp, ...refs: { id: string }[]) {
  return eventually(() => {
    for (const { id } of refs) expect(child.reports).toContainEqual({ started: id });
  }, 120_000);
}

/** Plants a long-dead worker and waits for its removal, which shows that others are being judged. */
export async function judged(bed: TestBed) {
  await bed.sql(`insert into queue.workers (host, pid, lease, heartbeat_at)
    values ('planted', 0, '1s', now() - interval '1h')`);
  await eventually(
    async () => expect(await bed.sql('select from queue.workers where pid = 0')).toEqual([]),
    40_000,
  );
}

/** The URL with other parts. */
export function withParts(url: string, parts: Partial<URL>) {
  return Object.assign(new URL(url), parts).href;
}

/** What the queue logged at a level. */
export function logged(bed: TestBed, level: 'warn' | 'error') {
  return bed.logs.filter((line) => line.startsWith(level));
}
