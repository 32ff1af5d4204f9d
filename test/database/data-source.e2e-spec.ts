import { JobEntity } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';
import { startProxy } from '../support/fault-tools.js';

const bed = useTestBed();
const work = handler('work', () => undefined);

it("heartbeats and outcomes go on while enqueuing transactions fill the app's pool", async () => {
  const connection = await bed.dataSource({ poolSize: 2 });
  const { queue, jobs } = await bed.start([work], { connection, worker: NO_POLLING });
  const [full, commit] = [latch(), latch()];
  bed.defer(commit.open);
  let [open, enqueued] = [0, 0];
  const transactions = [1, 2].map(() =>
    connection.transaction(async (transaction) => {
      if (++open === 2) full.open();
      await full.opened;
      await queue.enqueue('work', null, { transaction });
      enqueued++;
      await commit.opened;
    }),
  );
  await eventually(() => expect(enqueued).toBe(2));

  await reaches(jobs, await queue.enqueue('work'), 'completed');
  const lastBeat = () => bed.sql('select heartbeat_at from queue.workers');
  const before = await lastBeat();
  await eventually(async () => expect(await lastBeat()).not.toEqual(before));

  commit.open();
  await Promise.all(transactions);
  await completed(jobs, 3);
});

it('the queue uses only the primary of a DataSource with replicas', async () => {
  const replica = await startProxy(bed);
  const connection = await bed.dataSource({
    url: undefined,
    replication: { master: { url: bed.url }, slaves: [{ url: replica.url }] },
  });
  let traffic = 0;
  replica.inspect = () => void traffic++;
  const { queue, jobs } = await bed.start([work], { connection, worker: NO_POLLING });

  await queue.enqueue('work', null, { transaction: connection.manager });
  await connection.transaction((transaction) => queue.enqueue('work', null, { transaction }));
  await completed(jobs, 2);
  expect(await jobs.find({ task: 'work' })).toHaveLength(2);

  expect(traffic).toBe(0);
  await connection.createQueryBuilder().select('1').from('pg_class', 'c').limit(1).getRawOne();
  expect(traffic).toBeGreaterThan(0);
});

it("synchronize and migration:generate leave the queue's objects alone", async () => {
  const { queue } = await bed.start([], { worker: false });
  const { id } = await queue.enqueue('work', { n: 1 });
  const objects = () =>
    bed.sql(
      `select relname, relnatts, xmin::text from pg_class
       where relnamespace = $1::regnamespace order by relname`,
      [bed.schema],
    );
  const before = await objects();
  const entity = JobEntity.inSchema(bed.schema);

  const app = await bed.dataSource({ schema: bed.schema, entities: [entity], synchronize: true });

  expect(await objects()).toEqual(before);
  expect((await app.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
  expect(await app.getRepository(entity).findOneBy({ id })).toMatchObject({ payload: { n: 1 } });
});
