import fc from 'fast-check';
import { InvalidOptionError, InvalidPayloadError, PgQueueError } from 'nest-pg-queue';
import { lastValueFrom, map, toArray } from 'rxjs';
import { eventually } from '../support/eventually.js';
import {
  becomes,
  caughtUp,
  numbers,
  sendNumbers,
  startNotifications,
  takeNumbers,
} from '../support/notifications.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const DONE = { done: true, value: undefined };
const RECONNECTED = { type: 'gap', reason: 'reconnected' };
// Channels belong to the database, not to a schema.
let channel: string;
beforeEach(() => void (channel = bed.schema));

async function startProxy() {
  const proxy = await TcpProxy.start(bed.url);
  bed.defer(() => proxy.close());
  return proxy;
}

describe('notify', () => {
  it('reaches another app, with an empty payload by default', async () => {
    const sender = await startNotifications(bed, { listenConnection: false });
    const items = await (await startNotifications(bed)).notifications.iterate(channel);

    await sender.notifications.notify(channel);

    expect((await items.next()).value).toEqual({ type: 'message', channel, payload: '' });
    expect(bed.logs).toEqual([]);
  });

  it('keeps the order of calls that nobody awaited, and folds none that are equal', async () => {
    const { notifications } = await startNotifications(bed);
    const items = await notifications.iterate(channel, { buffer: 5000 });
    const sent = [...numbers(1, 2500), 7, 7, 7, 8, 7];

    await Promise.all(sent.map((n) => notifications.notify(channel, String(n))));

    expect(await takeNumbers(items, sent.length)).toEqual(sent);
  });

  it('sends at commit, and nothing after a rollback', async () => {
    const { notifications } = await startNotifications(bed);
    const items = await notifications.iterate(channel);
    const [dataSource, client] = [await bed.dataSource(), await bed.client()];

    await client.query('begin');
    await notifications.notify(channel, '0', { transaction: client });
    await client.query('rollback');
    await dataSource.transaction(async (transaction) => {
      await notifications.notify(channel, '2', { transaction });
      await notifications.notify(channel, '1');
    });
    await notifications.notify(channel, '3', { transaction: dataSource.manager });

    expect(await takeNumbers(items, 3)).toEqual([1, 2, 3]);
  });

  it('joins the transaction that currentTransaction gives', async () => {
    const client = await bed.client();
    const { notifications } = await startNotifications(bed, { currentTransaction: () => client });
    const items = await notifications.iterate(channel);

    await client.query('begin');
    await notifications.notify(channel, '2');
    await sendNumbers(bed, channel, 1, 1);
    await client.query('commit');

    expect(await takeNumbers(items, 2)).toEqual([1, 2]);
  });

  it('keeps the case and every character of channels and payloads', async () => {
    const { notifications } = await startNotifications(bed);
    const text = (maxLength) =>
      fc.string({ unit: 'binary', maxLength }).map((some) => some.replaceAll('\0', ''));
    const examples: [string, string][] = [
      ['Mixed Case', 'NULL'],
      [`"; select '\\`, `{"a,b"}\\\r\n'`],
      ['é'.repeat(23), `${'😀'.repeat(1999)}end`],
    ];

    await fc.assert(
      fc.asyncProperty(text(11), text(200), async (suffix, payload) => {
        const name = channel + suffix;
        const items = await notifications.iterate(name);
        await notifications.notify(channel.toUpperCase() + suffix, 'for somebody else');
        await notifications.notify(name, payload);
        expect((await items.next()).value).toEqual({ type: 'message', channel: name, payload });
        await items.return!();
      }),
      { seed: 5, numRuns: 20, examples },
    );
  });

  it('refuses what PostgreSQL would, before any SQL, so the transaction lives on', async () => {
    const { notifications } = await startNotifications(bed);
    const transaction = await bed.client();
    await transaction.query('begin');

    for (const [name, reason] of [
      ['', /1 to 63 bytes.*non-empty/],
      ['é'.repeat(32), /at most 63 bytes/],
      ['a\0b', /NUL/],
      [7, /string/],
    ] as [string, RegExp][]) {
      await expect(notifications.notify(name, '', { transaction })).rejects.toThrow(reason);
      await expect(notifications.iterate(name)).rejects.toThrow(reason);
      expect(() => notifications.listen(name)).toThrow(InvalidOptionError);
    }
    for (const [payload, reason] of [
      ['é'.repeat(4000), /under 8000 bytes, but has 8000/],
      ['a\0b', /NUL/],
      ['\ud83d', /surrogate/],
      [{ id: 1 }, /be a string/],
    ] as [string, RegExp][]) {
      const sending = notifications.notify(channel, payload, { transaction });
      await expect(sending).rejects.toThrow(reason);
      await expect(sending).rejects.toBeInstanceOf(InvalidPayloadError);
    }

    expect((await transaction.query('commit')).command).toBe('COMMIT');
  });
});

describe('listen', () => {
  it('serves many channels and subscribers in order from one connection', async () => {
    const { notifications, listeners } = await startNotifications(bed);
    const lists = numbers(0, 59).map((index) => {
      const list: number[] = [];
      notifications
        .listen(`${channel} ${index % 20}`)
        .subscribe((item: any) => list.push(Number(item.payload)));
      return list;
    });
    await caughtUp(notifications, bed);

    for (const n of numbers(0, 19)) await sendNumbers(bed, `${channel} ${n}`, n, n + 50);

    await becomes(
      lists,
      lists.map((_, index) => numbers(index % 20, (index % 20) + 50)),
    );
    expect(await listeners()).toHaveLength(1);
  });

  it('ends the LISTEN when the last subscriber leaves, and no sooner', async () => {
    const proxy = await startProxy();
    const { notifications } = await startNotifications(bed, { listenConnection: proxy.url });
    const sent = () => [...proxy.links].map((link) => link.sent).join();
    const subscription = notifications.listen(channel).subscribe();
    const items = await notifications.iterate(channel);

    subscription.unsubscribe();
    await caughtUp(notifications, bed);
    expect(sent()).not.toContain(`unlisten "${channel}"`);

    await notifications.notify(channel, '1');
    for await (const item of items) if (item.type === 'message') break;
    await eventually(() => expect(sent()).toContain(`unlisten "${channel}"`));
  });

  it('logs a subscriber that throws or rejects, once, and serves the others', async () => {
    const { notifications } = await startNotifications(bed);
    const fail = (message) => {
      throw new Error(message);
    };
    const items$ = notifications.listen(channel);
    const seen: unknown[] = [];
    items$.subscribe(() => fail('sync'));
    items$.subscribe({ next: async () => fail('async') });
    items$.pipe(map((item) => item)).subscribe(() => fail('after a pipe'));
    items$.pipe(map(() => fail('in an operator'))).subscribe();
    items$.subscribe((item: any) => seen.push(Number(item.payload)));
    await caughtUp(notifications, bed);

    await sendNumbers(bed, channel, 1, 3);

    await becomes(seen, [1, 2, 3]);
    expect(bed.logs.toSorted()).toEqual(
      ['after a pipe', 'async', 'in an operator', 'sync'].map(
        (reason) => `error: A subscriber to the channel "${channel}" failed: ${reason}`,
      ),
    );
  });
});

describe('when the connection is lost', () => {
  it('every kind of stream gives one gap between the old messages and the new', async () => {
    const proxy = await startProxy();
    const { notifications } = await startNotifications(bed, { listenConnection: proxy.url });
    const seen: unknown[] = [];
    notifications.listen(channel).subscribe((item: any) => seen.push(item.payload ?? item));
    const shared = await notifications.iterate(channel);
    const own = await notifications.iterate(channel, { overflow: 'pause' });
    await notifications.notify(channel, '1');
    for (const items of [shared, own]) expect(await takeNumbers(items, 1)).toEqual([1]);

    proxy.mode = 'refuse';
    proxy.links.forEach((link) => link.cut());
    await eventually(() => expect(proxy.refused).toBeGreaterThan(3));
    await notifications.notify(channel, '2');
    proxy.mode = 'pass';

    for (const items of [shared, own]) expect(await takeNumbers(items, 1)).toEqual([RECONNECTED]);
    await notifications.notify(channel, '3');
    for (const items of [shared, own]) expect(await takeNumbers(items, 1)).toEqual([3]);
    expect(seen).toEqual(['1', RECONNECTED, '3']);
  });

  it('iterate waits for LISTEN, starts without a gap, and can be given up', async () => {
    const proxy = await startProxy();
    proxy.mode = 'refuse';
    const { notifications } = await startNotifications(bed, { listenConnection: proxy.url });
    const abort = new AbortController();
    const patient = notifications.iterate(channel);
    const impatient = notifications.iterate(channel, { signal: abort.signal });
    await eventually(() => expect(proxy.refused).toBeGreaterThan(1));

    abort.abort();
    expect(await (await impatient).next()).toEqual(DONE);
    proxy.mode = 'pass';
    const items = await patient;
    await notifications.notify(channel, '1');

    expect(await takeNumbers(items, 1)).toEqual([1]);
  });
});

describe('a process that cannot listen', () => {
  async function expectRefusals(notifications, reason: RegExp) {
    for (const attempt of [
      notifications.iterate(channel),
      notifications.iterate(channel, { overflow: 'pause' }),
      lastValueFrom(notifications.listen(channel)),
    ].map((promise) => promise.catch((error) => error))) {
      expect(await attempt).toBeInstanceOf(PgQueueError);
      expect((await attempt).message).toMatch(reason);
    }
  }

  it('says so when listenConnection is false', async () => {
    const { notifications } = await startNotifications(bed, { listenConnection: false });

    await expectRefusals(notifications, /cannot listen to "test_\w+": listenConnection is false/);
  });

  it('says so behind a pooler that passes on no notifications', async () => {
    const proxy = await startProxy();
    // Like such a pooler: it announces a process id of its own, and drops NotificationResponse.
    proxy.inspect = (_, from, chunk) => {
      if (from === 'client') return true;
      const keyData = chunk.indexOf('K\0\0\0\x0c', 0, 'latin1');
      if (keyData >= 0) chunk.writeInt32BE(1, keyData + 5);
      return chunk.toString('latin1', 0, 1) !== 'A';
    };
    const { notifications } = await startNotifications(bed, { listenConnection: proxy.url });

    await expectRefusals(notifications, /cannot listen.*pooler.*Set listenConnection/);
  });
});

describe('at shutdown', () => {
  it('streams end, their connections close, and later ones are over at once', async () => {
    const { app, notifications, listeners } = await startNotifications(bed);
    const observed = lastValueFrom(notifications.listen(channel).pipe(toArray()));
    const waiting = (await notifications.iterate(channel)).next();
    const paused = await notifications.iterate(`${channel} 2`, { overflow: 'pause', buffer: 1 });
    await sendNumbers(bed, `${channel} 2`, 1, 500, 1000);
    await paused.next();

    await app.close();

    expect([await observed, await waiting, await paused.next()]).toEqual([[], DONE, DONE]);
    expect(await lastValueFrom(notifications.listen(channel).pipe(toArray()))).toEqual([]);
    expect(await (await notifications.iterate(channel, { overflow: 'pause' })).next()).toEqual(
      DONE,
    );
    await expect(notifications.notify(channel)).rejects.toThrow('The queue has shut down');
    await eventually(async () => expect(await listeners()).toEqual([]));
    expect(bed.logs).toEqual([]);
  });

  it('notifications that nobody awaited are still sent', async () => {
    const { app, notifications } = await startNotifications(bed);
    const items = await (await startNotifications(bed)).notifications.iterate(channel);

    for (const payload of ['1', '1', '1']) void notifications.notify(channel, payload);
    await app.close();

    expect(await takeNumbers(items, 3)).toEqual([1, 1, 1]);
  });
});
