import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const DAILY = { limit: 1, per: '1d' };
const BRISK = { limit: 1, per: 200 };

async function deploy(options) {
  const app = await bed.start([handler('a', () => Date.now(), options)], { worker: NO_POLLING });
  const enqueue = () => app.queue.enqueue('a', null, { group: 'g' });
  const run = async () => (await app.queue.waitFor(await enqueue(), { timeout: '5s' })) as number;
  return { ...app, enqueue, run };
}

describe('after a deploy', () => {
  it.each([
    ['a shorter window', { rateLimit: DAILY }, { rateLimit: BRISK }],
    [
      "a group's shorter window",
      { perGroup: { rateLimit: DAILY } },
      { perGroup: { rateLimit: BRISK }, rateLimit: { limit: 9, per: '1d' } },
    ],
    ['a limit that moved to the groups', { rateLimit: DAILY }, { perGroup: { rateLimit: BRISK } }],
  ])('%s decides', async (_, before, after) => {
    const old = await deploy(before);
    await old.run();
    await old.app.close();

    const { run } = await deploy(after);

    const first = await run();
    expect((await run()) - first).toBeGreaterThanOrEqual(195);
  });

  it('a shorter window decides even if the old release starts a job later', async () => {
    const next = await deploy({ rateLimit: BRISK });
    await next.run();
    await bed.sql(`insert into queue.start_counts (task, group_key, job_id, claim, jobs, started_at, expires_at)
      values ('a', '', 999, 0, 1, now(), now() + interval '1 day')`);

    expect(await next.run()).toEqual(expect.any(Number));
  });

  it('earlier starts still count against a raised limit', async () => {
    const old = await deploy({ rateLimit: DAILY });
    await old.run();
    await old.app.close();

    const { queue, jobs } = await deploy({ rateLimit: { limit: 2, per: '1h' } });
    const [second, third] = await queue.enqueueMany([{ task: 'a' }, { task: 'a' }]);

    await reaches(jobs, second, 'completed');
    await expect(queue.waitFor(third, { timeout: 200 })).rejects.toThrow(/did not end/);
  });
});
