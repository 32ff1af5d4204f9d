import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { NotificationOverflowError, NotificationService } from 'nest-pg-queue';
import pg from 'pg';
import { eventually } from '../support/eventually.js';
import {
  caughtUp,
  numbers,
  sendNumbers,
  startNotifications,
  takeNumbers,
} from '../support/notifications.js';
import { PostgresServer } from '../support/postgres-server.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

// A paused stream pins a queue that the whole server shares, so its tests have their own.
const server = await PostgresServer.start();
afterAll(() => server.destroy());

/** Before PostgreSQL 17 that queue is always 8 GB, which no test can fill. */
async function hasTunableQueue() {
  const client = new pg.Client(server.url);
  await client.connect();
  const { rowCount } = await client.query(
    `select from pg_settings where name = 'max_notify_queue_pages'`,
  );
  await client.end();
  return rowCount === 1;
}
const itFrom17 = (await hasTunableQueue()) ? it : it.skip;

const overflowed = (dropped) => ({ type: 'gap', reason: 'overflow', dropped });

describe('iterate', () => {
  const bed = useTestBed();

  async function overfill(options) {
    const { notifications } = await startNotifications(bed);
    const items = await notifications.iterate(bed.schema, options);
    await sendNumbers(bed, bed.schema, 1, 1010);
    await caughtUp(notifications, bed);
    return items;
  }

  it('keeps the newest 1000 by default, after a gap that counts the rest', async () => {
    const items = await overfill(undefined);

    expect(await takeNumbers(items, 1001)).toEqual([overflowed(10), ...numbers(11, 1010)]);
  });

  it("keeps the oldest under 'drop-newest', with the gap where the loss was", async () => {
    const items = await overfill({ buffer: 3, overflow: 'drop-newest' });

    expect(await takeNumbers(items, 4)).toEqual([1, 2, 3, overflowed(1007)]);
    await sendNumbers(bed, bed.schema, 2000, 2000);
    expect(await takeNumbers(items, 1)).toEqual([2000]);
  });

  it("gives what it holds and then throws under 'error'", async () => {
    const items = await overfill({ buffer: 3, overflow: 'error' });

    expect(await takeNumbers(items, 3)).toEqual([1, 2, 3]);
    const step = items.next();
    await expect(step).rejects.toThrow(NotificationOverflowError);
    await expect(step).rejects.toThrow('its buffer of 3');
    expect((await items.next()).done).toBe(true);
  });

  it('drops nothing of a burst for a consumer that keeps up', async () => {
    const { notifications } = await startNotifications(bed);
    const taking = takeNumbers(await notifications.iterate(bed.schema, { buffer: 1 }), 20_000);

    await sendNumbers(bed, bed.schema, 1, 20_000);

    expect(await taking).toEqual(numbers(1, 20_000));
  });

  it('ends without an error when its signal aborts, and lets go of a signal that does not', async () => {
    const { notifications } = await startNotifications(bed);
    const abort = new AbortController();
    const { signal } = abort;
    await (
      await notifications.iterate(bed.schema, { signal })
    ).return!();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    const waiting = (await notifications.iterate(bed.schema, { signal })).next();

    abort.abort();

    expect((await waiting).done).toBe(true);
    expect((await (await notifications.iterate(bed.schema, { signal })).next()).done).toBe(true);
  });

  it('names an option that is impossible or unknown', async () => {
    const { notifications } = await startNotifications(bed);

    for (const [options, reason] of [
      [{ buffer: 0 }, 'buffer must be a whole number from 1'],
      [{ overflow: 'drop' }, 'overflow must be "drop-oldest" or'],
      [{ signal: new AbortController() }, 'signal must be an AbortSignal'],
      [{ bufferSize: 5 }, 'Did you mean "buffer"?'],
    ] as [any, string][]) {
      await expect(notifications.iterate(bed.schema, options)).rejects.toThrow(reason);
    }
  });
});

describe("overflow: 'pause'", () => {
  const bed = useTestBed(() => server.url);

  const blockedListeners = () =>
    bed.sql(`select pid from pg_stat_activity where wait_event = 'ClientWrite'`);

  /** Sends until the sockets between the server and a paused stream are full. Gives the count. */
  async function fillSockets() {
    let sent = 0;
    await eventually(async () => {
      await sendNumbers(bed, 'flood', sent + 1, (sent += 500), 7000);
      expect(await blockedListeners()).toHaveLength(1);
    });
    return sent;
  }

  it('holds the server back, loses nothing, and delays no other subscriber or job', async () => {
    const { app, jobs } = await bed.start([handler('work', () => 1)], {
      worker: NO_POLLING,
    });
    const notifications = app.get(NotificationService);
    const items = await notifications.iterate('flood', { overflow: 'pause', buffer: 10 });
    let heard = 0;
    notifications.listen('flood').subscribe(() => heard++);
    await caughtUp(notifications, bed);

    const sent = await fillSockets();
    const [{ id }] = await bed.sql(`select queue.enqueue('work', '{}')::text as id`);
    await reaches(jobs, { id }, 'completed');
    await eventually(() => expect(heard).toBe(sent));
    // Longer than a ping's interval and deadline, after which silence means a dead connection.
    await sleep(9000);

    expect(await blockedListeners()).toHaveLength(1);
    expect(await takeNumbers(items, sent)).toEqual(numbers(1, sent));
    expect(bed.logs).toEqual([]);
  });

  it('has a connection of its own, which it gives up when the loop is left', async () => {
    const { notifications, listeners } = await startNotifications(bed);
    await notifications.iterate('other');
    const items = await notifications.iterate('flood', { overflow: 'pause', buffer: 10 });
    await fillSockets();
    expect(await listeners()).toHaveLength(2);

    for await (const item of items) if (item.type === 'message') break;

    await eventually(async () => expect(await listeners()).toHaveLength(1));
  });

  it('gives a gap if its connection is killed while it is paused', async () => {
    const { notifications, listeners } = await startNotifications(bed);
    const items = await notifications.iterate('flood', { overflow: 'pause', buffer: 10 });
    await fillSockets();

    await listeners('pg_terminate_backend(pid)');

    const seen: any[] = [];
    while (!seen.at(-1)?.type) seen.push(...(await takeNumbers(items, 1)));
    expect(seen).toEqual([...numbers(1, seen.length - 1), { type: 'gap', reason: 'reconnected' }]);
    const sent = await fillSockets();
    expect(await takeNumbers(items, sent)).toEqual(numbers(1, sent));
  });

  itFrom17("warns, and then ends the stream, before the server's queue is full", async () => {
    await bed.sql('alter system set max_notify_queue_pages = 2000');
    await server.restart();
    const { notifications, listeners } = await startNotifications(bed);
    const items = await notifications.iterate('flood', { overflow: 'pause', buffer: 10 });
    const usage = async () => (await bed.sql('select pg_notification_queue_usage() u'))[0].u;
    let sent = 0;
    const fillTo = async (share) => {
      while (bed.logs.length < 2 && (await usage()) < share) {
        await sendNumbers(bed, 'flood', sent + 1, (sent += 50), 7000);
      }
    };

    await eventually(async () => {
      await fillTo(0.3);
      expect(bed.logs).toEqual([expect.stringMatching(/^warn: .* \d\d% full.*"flood".*at 50%/)]);
    });
    await eventually(async () => {
      await fillTo(0.55);
      expect(bed.logs[1]).toMatch(/^error: .* 5\d% full.*was ended/);
    });

    // The server is relieved although the consumer has not moved.
    await eventually(async () => expect(await listeners()).toEqual([]));
    await eventually(async () => expect(await usage()).toBeLessThan(0.05));
    expect(await takeNumbers(items, 10)).toEqual(numbers(1, 10));
    await expect(takeNumbers(items, sent)).rejects.toThrow(NotificationOverflowError);
  });
});
