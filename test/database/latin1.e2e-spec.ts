import { randomBytes } from 'node:crypto';
import { NotificationService, PermanentError, ScheduleService } from 'nest-pg-queue';
import pg from 'pg';
import { databaseUrl } from '../support/database-url.js';
import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { EVERY_SECOND, YEARLY, scheduleTools } from '../support/schedules.js';
import { NO_POLLING, many, reaches, useTestBed } from '../support/test-bed.js';
import { tour, workflow } from '../support/workflows.js';

const name = `latin1_${randomBytes(6).toString('hex')}`;
const bed = useTestBed(() => Object.assign(new URL(databaseUrl()), { pathname: name }).href);
const worker = NO_POLLING;
const NO_EQUIVALENT = /no equivalent in encoding "LATIN1"/;

async function administer(sql: string) {
  const client = new pg.Client(databaseUrl());
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

beforeAll(() =>
  administer(`create database ${name} template template0 encoding 'LATIN1' locale 'C'`),
);
afterAll(() => administer(`drop database ${name} with (force)`));

const statuses = async (calls: Promise<unknown>[]) =>
  (await Promise.allSettled(calls)).map((call) =>
    call.status === 'fulfilled' ? 'ok' : call.reason.message,
  );
const ONLY_THE_SECOND_FAILS = ['ok', expect.stringMatching(NO_EQUIVALENT), 'ok'];

describe('text that the encoding of the database lacks fails alone', () => {
  it('in a schedule, or the name of a task', async () => {
    const { deploy, fires } = scheduleTools(bed);
    const { app, jobs } = await deploy(
      {
        price: { expression: EVERY_SECOND, payload: '5 €' },
        '€': EVERY_SECOND,
        café: { expression: EVERY_SECOND, payload: '5 £' },
      },
      { worker },
    );
    const schedules = app.get(ScheduleService);

    await fires('café', 1);

    await reaches(jobs, { id: '1' }, 'completed');
    expect(bed.logs).toContainEqual(expect.stringMatching(/^error: Schedule "price".*LATIN1/));
    expect(bed.logs).toContainEqual(expect.stringMatching(/^error: Task "€".*LATIN1/));
    expect(await bed.sql('select tasks from queue.workers')).toEqual([
      { tasks: ['price', 'café'] },
    ]);
    const upsert = (payload, n) =>
      schedules.upsert({ name: `s${n}`, task: 'a', expression: YEARLY, payload });
    expect(await statuses(['a', '€', 'b'].map(upsert))).toEqual(ONLY_THE_SECOND_FAILS);
  });

  it('in an enqueue, a notification or a channel', async () => {
    const { app, queue } = await bed.start([], { worker: false });
    const notifications = app.get(NotificationService);
    const items = await notifications.iterate('prices');
    const texts = ['a', '€', 'b'];

    await expect(notifications.iterate('€')).rejects.toThrow(NO_EQUIVALENT);
    for (const call of [
      (text) => queue.enqueue('a', text),
      (text) => queue.enqueue(text),
      (text) => notifications.notify('prices', text),
    ]) {
      expect(await statuses(texts.map(call))).toEqual(ONLY_THE_SECOND_FAILS);
    }

    expect((await items.next()).value).toMatchObject({ payload: 'a' });
    expect((await items.next()).value).toMatchObject({ payload: 'b' });
  });

  it("in a workflow's step, child or message", async () => {
    const uses = [
      (flow) => flow.step('s', () => '£'),
      (flow) => flow.step('s', () => '€'),
      (flow) => flow.call('c', 'child', '€'),
      (flow) => flow.receive('€'),
      (flow) =>
        flow
          .step('s', () => Promise.reject(new PermanentError('€')))
          .catch(({ cause }) => cause.message),
    ];
    const { providers, run } = tour();
    const { queue } = await bed.start([...providers, workflow('w', (n, flow) => uses[n](flow))], {
      worker,
    });

    const refs = await queue.enqueueMany(many(uses.length, 'w'));

    expect(
      await Promise.all(refs.map((ref) => queue.waitFor(ref).catch(({ message }) => message))),
    ).toEqual(['£', ...Array(3).fill(expect.stringMatching(NO_EQUIVALENT)), '\\u20ac']);
    await expect(queue.send(refs[0], 'm', '€')).rejects.toThrow(NO_EQUIVALENT);
    await run(queue);
  });

  it('in progress, a result or an error', async () => {
    const texts = ['£', '€', 'é'];
    const all = latch();
    let arrived = 0;
    const report = async (n, job) => {
      if (++arrived === 3) all.open();
      await all.opened;
      await job.progress(texts[n]);
      return texts[n];
    };
    const fail = (batch) =>
      batch.forEach((job) => job.fail(new PermanentError(texts[job.payload])));
    const { queue, jobs } = await bed.start(
      [handler('report', report), batchHandler('fail', fail, { size: 3, wait: '1h' })],
      { worker },
    );

    const refs = await queue.enqueueMany([...many(3, 'report'), ...many(3, 'fail')]);
    const ended = await Promise.all(
      refs.map((ref, n) => reaches(jobs, ref, n < 3 ? 'completed' : 'failed')),
    );

    expect(ended.map((job) => [job.progress, job.result, job.errors[0]?.message])).toEqual([
      ['£', '£', undefined],
      [undefined, undefined, expect.stringMatching(NO_EQUIVALENT)],
      ['é', 'é', undefined],
      [undefined, undefined, '£'],
      [undefined, undefined, '\\u20ac'],
      [undefined, undefined, 'é'],
    ]);
    await eventually(() =>
      expect(bed.logs.filter((line) => NO_EQUIVALENT.test(line))).toEqual([
        expect.stringMatching(/Job 2 .* progress that cannot be stored/),
        expect.stringMatching(/Job 2 .* without its result/),
      ]),
    );
  });
});
