import { startDashboard, wordsOf } from '../support/dashboard-app.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const start = (options = {}) =>
  startDashboard(bed, {
    options,
    providers: [handler('a', () => {}, { pool: 'video', perGroup: { concurrency: 3 } })],
    queue: { worker: { ...NO_POLLING, pools: { video: { concurrency: 4 } } } },
  });
const stored = () => bed.sql('select * from queue.controls order by task, group_key');

it('pauses and resumes a pool and a group, and says why their jobs wait', async () => {
  const { queue, jobs, post, shows } = await start();

  const { headers } = await post('?view=limits&action=pause-pool&target=video');
  await post('?action=pause-group&target=a&targetGroup=acme');
  await queue.enqueueMany([{ task: 'a', group: 'acme' }, { task: 'a' }]);

  await shows(headers.location!, /video Paused .* acme Paused .*Paused the pool\./);
  await shows('', 'a Pool paused Group paused');
  await shows('?view=job&id=1', /The pool video is paused.*The group acme is paused/);
  await shows('?view=jobs&task=a&group=acme', 'Pause task Resume group');
  await post('?action=resume-pool&target=video');
  await completed(jobs, 1);
  await post('?action=resume-group&target=a&targetGroup=acme');
  await completed(jobs, 2);
});

it("sets and clears limits, and shows them beside the code's", async () => {
  const { post, shows } = await start();
  await shows('?view=limits', /video 4 – – .* a video – – – /);
  await shows('?view=limit&task=a', 'Each group Takes its turn, 3 at once');

  await post('?action=limit-pool&target=video&concurrency=2&rateLimit=100/1m');
  await post('?action=limit&target=a&globalConcurrency=7');
  await post('?action=limit-group&target=a&targetGroup=acme&globalConcurrency=1');
  await shows(
    '?view=limits',
    /video 2 code: 4 – 100\/1m code: none .* a video – 7 code: none – .* acme a 1 code: 3 – /,
  );

  await post('?action=limit-pool&target=video&concurrency=5&rateLimit=');
  await post('?action=unlimit&target=a');
  await post('?action=unlimit-group&target=a&targetGroup=acme');
  await shows('?view=limits', /video 5 code: 4 – – .* a video – – – .* No group is paused/);
});

it('lists the first 200 groups, and opens any', async () => {
  const { shows } = await start();
  await bed.sql(
    `insert into queue.controls (task, group_key, paused) select 'a', n, true from generate_series(100, 400) n`,
  );

  expect(wordsOf(await shows('?view=limits', 'The first 200.'))).not.toContain(' 400 ');
  await shows('?view=limit&task=a&group=400', 'Group 400 Paused');
});

it('refuses bad input, and changes nothing by a GET', async () => {
  const { queue, jobs, get, post } = await start();
  await queue.enqueue('unserved');
  const before = await stored();

  for (const [query, message] of [
    ['action=pause-pool&target=vidoe', 'no pool "vidoe"'],
    ['action=pause-group&target=a', 'targetGroup must be'],
    ['action=pause&target=a&targetGroup=acme', 'targetGroup must be left out'],
    ['action=limit&target=a&concurrency=0', 'Concurrency must be'],
    ['action=limit&target=a&concurrency=1&rateLimit=fast', 'such as 100/1m'],
    ['action=limit&target=a&concurency=1', 'Did you mean'],
    ['action=limit-group&target=a&targetGroup=acme&concurrency=1', 'left out for a group'],
    ['action=delete-all&pool=video', 'pool must be left out'],
  ]) {
    const { status, body } = await post(`?${query}`);
    expect([status, wordsOf(body)]).toEqual([400, expect.stringContaining(message)]);
  }
  expect((await get('?view=limit&pool=vidoe')).status).toBe(400);
  expect((await get('?action=limit&target=a&concurrency=1')).status).toBe(200);
  expect(await stored()).toEqual(before);
  expect(await jobs.find()).toHaveLength(1);
});

it.each([
  ['authorize', { authorize: () => false }, undefined],
  ['readOnly', { readOnly: true }, undefined],
  ['the cross-site check', {}, { 'sec-fetch-site': 'cross-site' }],
])('obeys %s', async (_, options, headers) => {
  const { post } = await start(options);
  const before = await stored();

  for (const verb of ['pause', 'resume', 'limit', 'unlimit']) {
    for (const rest of ['&target=a', '-pool&target=video', '-group&target=a&targetGroup=g']) {
      expect((await post(`?action=${verb}${rest}`, headers)).status).toBe(403);
    }
  }
  expect(await stored()).toEqual(before);
});

it('shows limits but no way to change them when read-only', async () => {
  const { queue, shows } = await start({ readOnly: true });
  await queue.setLimits({ pool: 'video' }, { concurrency: 2 });

  for (const query of ['?view=limits', '?view=limit&pool=video&action=limit-pool&target=video']) {
    expect(await shows(query, '2 code: 4')).not.toMatch(/method="post"|name="concurrency"|>Edit</);
  }
});
