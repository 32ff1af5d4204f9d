import { PermanentError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { startProxy } from '../support/fault-tools.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

describe('events$', () => {
  it('reports a start to a subscriber that came while the claim was on its way', async () => {
    const proxy = await startProxy(bed);
    // What the event needs is read afterwards, here for longer than a job may wait for a slot.
    proxy.inspect = (link, from, chunk) => {
      if (from === 'server' || !chunk.includes('read-jobs')) return true;
      setTimeout(() => link.server.write(chunk), 250);
      return false;
    };
    const app = await bed.start([handler('a', () => {})], {
      connection: proxy.url,
      worker: { ...worker, autoStart: false },
    });
    await app.queue.enqueue('a');
    const blocker = await bed.client();
    await blocker.query(bed.inSchema('begin; lock table queue.tasks'));
    await app.worker.start();
    const waiting = `select from pg_locks where not granted and relation = 'queue.tasks'::regclass`;
    await eventually(async () => expect(await bed.sql(waiting)).toHaveLength(1));
    const types: string[] = [];

    app.queue.events$.subscribe(({ type }) => types.push(type));
    await blocker.query('commit');

    await eventually(() => expect(types).toEqual(['started', 'completed']));
    expect(await bed.sql('select claim from queue.jobs')).toEqual([{ claim: 1 }]);
  });

  it('reports each step with the whole job, and ends with the app', async () => {
    const run = (_, { attempt }) => (attempt === 1 ? Promise.reject(new Error('once')) : 'done');
    const { app, queue, jobs } = await bed.start(
      [
        handler('twice', run, { backoff: () => 0 }),
        handler('doomed', () => Promise.reject(new PermanentError())),
      ],
      { worker },
    );
    const events: any[] = [];
    let ended = false;
    queue.events$.subscribe({
      next: (event) => events.push(event),
      complete: () => (ended = true),
    });

    const { id } = await queue.enqueue('twice', new Date(7));
    await eventually(() => expect(events).toHaveLength(4));
    await reaches(jobs, await queue.enqueue('doomed'), 'failed');
    await eventually(() => expect(events).toHaveLength(6));
    await queue.cancel(await queue.enqueue('unhandled'));

    expect(events.map(({ type, job }) => `${job.task} ${type} ${job.state}`)).toEqual([
      'twice started running',
      'twice retrying pending',
      'twice started running',
      'twice completed completed',
      'doomed started running',
      'doomed failed failed',
      'unhandled cancelled cancelled',
    ]);
    expect(events[3].job).toEqual(await jobs.findById(id));
    await app.close();
    expect(ended).toBe(true);
  });
});
