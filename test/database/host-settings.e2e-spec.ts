import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';
import { useOwnServer, withParts } from '../support/fault-tools.js';

const own = useOwnServer();
const bed = useTestBed(() => own.server.url);
const work = handler('work', (payload) => payload);

/** The URL of a role that owns the schema and has these settings. */
async function roleWith(...settings: string[]) {
  const role = bed.schema;
  await bed.sql(`create role ${role} login password 'secret';
    create schema ${role} authorization ${role};
    ${settings.map((setting) => `alter role ${role} set ${setting};`).join('')}`);
  return withParts(bed.url, { username: role, password: 'secret' });
}

it('isolation, date style, time zone and search path of the role change nothing', async () => {
  const connection = await roleWith(
    `default_transaction_isolation = 'serializable'`,
    `datestyle = 'SQL, DMY'`,
    `intervalstyle = 'sql_standard'`,
    `timezone = 'Asia/Kathmandu'`,
    `search_path = ''`,
    'extra_float_digits = -15',
  );
  const options = { connection, worker: NO_POLLING };
  const [{ queue, jobs }] = await Promise.all([1, 2, 3].map(() => bed.start([work], options)));
  const app = await bed.dataSource({ url: connection });
  const runAt = new Date('2001-02-03T04:05:06.789Z');

  await Promise.all(Array.from({ length: 500 }, () => queue.enqueue('work')));
  await queue.enqueue('work', null, { delay: 150 });
  const ref = await app.transaction((transaction) =>
    queue.enqueue('work', runAt, { transaction, runAt }),
  );

  await completed(jobs, 502);
  expect(await jobs.findById(ref.id)).toMatchObject({ runAt, result: runAt });
  expect(await bed.sql('select from queue.jobs where attempt <> 1')).toEqual([]);
  expect(bed.logs).toEqual([]);
});

it("the role's timeouts do not cut the queue's statements short", async () => {
  const [{ hasLimit }] = await bed.sql(
    `select current_setting('transaction_timeout', true) is not null as "hasLimit"`,
  );
  const connection = await roleWith(
    `statement_timeout = '100ms'`,
    `lock_timeout = '1ms'`,
    ...(hasLimit ? [`transaction_timeout = '200ms'`] : []),
  );
  const { queue, jobs } = await bed.start([], { connection, worker: false });
  await bed.sql(`
    create function queue.dawdle() returns trigger language plpgsql
      as $$ begin perform pg_sleep(0.3); return null; end $$;
    create trigger dawdle after insert or update on queue.jobs execute function queue.dawdle()`);

  const ref = await queue.enqueue('work');
  await queue.cancel(ref);

  await reaches(jobs, ref, 'cancelled');
});

it("the role's idle_session_timeout does not end the queue's connections", async () => {
  const connection = await roleWith(`idle_session_timeout = '700ms'`);
  await bed.start([work], { connection, worker: NO_POLLING });
  const sessions = () =>
    bed.sql('select pid from pg_stat_activity where usename = $1', [bed.schema]);
  const before = await sessions();

  await eventually(async () => {
    const aged = `select from queue.workers where heartbeat_at > started_at + interval '2s'`;
    expect(await bed.sql(aged)).toHaveLength(1);
  });

  expect(bed.logs).toEqual([]);
  expect(await sessions()).toEqual(expect.arrayContaining(before));
});

it('connections to a server that turned read-only are replaced, as a failover needs', async () => {
  const connection = await roleWith();
  await bed.start([], { connection, worker: false }).then(({ app }) => app.close());
  await bed.sql(`alter role ${bed.schema} set default_transaction_read_only = on`);
  const { queue } = await bed.start([], { connection, worker: false });

  // New sessions can write, as if the host name now led to the new primary.
  await bed.sql(`alter role ${bed.schema} reset default_transaction_read_only`);

  await expect(queue.enqueue('work')).rejects.toThrow('read-only transaction');
  await expect(queue.enqueue('work')).resolves.toMatchObject({ created: true });
});
