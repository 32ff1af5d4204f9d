import { aborted, eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { logged } from '../support/fault-tools.js';

const bed = useTestBed();
const work = handler('work', () => undefined);

it('a handler that ignores its timeout loses its slot, and its late outcome', async () => {
  const late = latch<string>();
  const { queue, jobs } = await bed.start(
    [handler('stubborn', () => late.opened, { timeout: 50, maxAttempts: 1 }), work],
    { worker: { ...NO_POLLING, concurrency: 1 } },
  );

  const ref = await queue.enqueue('stubborn');
  const next = await queue.enqueue('work', null, { priority: -1 });

  await reaches(jobs, next, 'completed');
  await reaches(jobs, ref, 'failed');
  expect(logged(bed, 'warn')).toEqual([expect.stringContaining('ignored its signal')]);
  late.open('late');
  await reaches(jobs, await queue.enqueue('work'), 'completed');
  expect(await jobs.findById(ref.id)).toMatchObject({
    state: 'failed',
    result: undefined,
    errors: [{ name: 'JobTimeoutError' }],
  });
});

it('a job of an unknown task waits untouched for a worker that knows it', async () => {
  const { queue, jobs } = await bed.start([work], { worker: { pollInterval: 10 } });
  const ref = await queue.enqueue('new', null, { priority: 9 });
  const row = () =>
    bed.sql('select xmin::text, xmax::text from queue.jobs where id = $1', [ref.id]);
  const before = await row();

  await reaches(jobs, await queue.enqueue('work'), 'completed');
  expect(await row()).toEqual(before);
  await bed.start([handler('new', () => undefined)]);

  expect(await reaches(jobs, ref, 'completed')).toMatchObject({ attempt: 1 });
});

it('cancel reaches a worker that cannot listen', async () => {
  const [started, reason] = [latch(), latch<unknown>()];
  const run = (_, job) => (started.open(), aborted(job.signal).then(reason.open));
  const { queue } = await bed.start([handler('long', run)], { listenConnection: false });
  const other = await bed.start([], { worker: false });
  const ref = await queue.enqueue('long');
  await started.opened;

  await other.queue.cancel(ref);

  expect(await reason.opened).toMatchObject({ name: 'JobCancelledError' });
});

it('a jump of the clock past the lease makes nobody look dead to the others', async () => {
  const worker = { lease: '1m' } as const;
  await Promise.all([bed.start([], { worker }), bed.start([], { worker })]);
  const workers = () => bed.sql('select id, dead from queue.workers order by id');
  const steadyFor = (age: string, since: string) =>
    eventually(async () => {
      const steady = `select from queue.workers where heartbeat_at > ${since} + interval '${age}'`;
      expect(await bed.sql(steady)).toHaveLength(2);
    });
  await steadyFor('5.5s', 'started_at');
  const before = await workers();

  const [{ at }] = await bed.sql(`update queue.workers
    set heartbeat_at = heartbeat_at - interval '1h' returning now()::text as at`);

  await steadyFor('1s', `timestamptz '${at}'`);
  expect(await workers()).toEqual(before);
});

it('expired jobs are deleted in bounded batches, with claims in between', async () => {
  const producer = await bed.start([], { worker: false });
  await bed.sql(`
    insert into queue.jobs (task, payload, run_at, due, bytes, state, final_state, finished_at)
    select 'old', 'null', now(), true, 4, 'completed', 'completed', now() - interval '2d' - n % 7 * interval '1s'
    from generate_series(1, 20000) n;
    insert into queue.jobs (task, payload, run_at, due, bytes, state, final_state, finished_at) values
      ('kept', 'null', now(), true, 4, 'completed', 'completed', now() - interval '23h'),
      ('kept', 'null', now(), true, 4, 'failed', 'failed', now() - interval '2d');
    create table queue.batches (size integer, xid xid8 default pg_current_xact_id());
    create function queue.note_batch() returns trigger language plpgsql set lock_timeout = 0
    as $$ begin
      insert into queue.batches select count(*) from gone having count(*) > 0;
      return null;
    end $$;
    create trigger note_batch after delete on queue.jobs referencing old table as gone
      for each statement execute function queue.note_batch()`);
  // Holds the first batch open, for as long as it takes to run a job.
  const holder = await bed.client();
  await holder.query(bed.inSchema('begin; lock queue.batches'));
  await bed.start([work], { worker: NO_POLLING });
  await eventually(async () => {
    const waiting = `select from pg_locks where relation = 'queue.batches'::regclass and not granted`;
    expect(await bed.sql(waiting)).toHaveLength(1);
  });

  await reaches(producer.jobs, await producer.queue.enqueue('work'), 'completed');
  await holder.query('commit');

  await eventually(async () =>
    expect(await bed.sql(`select from queue.jobs where task = 'old' limit 1`)).toEqual([]),
  );
  expect(await bed.sql(`select from queue.jobs where task = 'kept'`)).toHaveLength(2);
  const [{ largest, transactions }] = await bed.sql(
    'select max(size) as largest, count(distinct xid)::integer as transactions from queue.batches',
  );
  expect(largest).toBe(2000);
  expect(transactions).toBeGreaterThanOrEqual(10);
});
