import { createHash } from 'node:crypto';
import { UnauthorizedException, VersioningType } from '@nestjs/common';
import { PgQueueDashboardModule } from 'nest-pg-queue/dashboard';
import { map } from 'rxjs';
import { FROM_OWN_PAGE, send, startDashboard, wordsOf } from '../support/dashboard-app.js';
import type { DashboardSetup } from '../support/dashboard-app.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

const VIEWS = ['errors', 'jobs', 'job&id=1', 'edit&id=1', 'schedules', 'workers'];
const PAGES = ['', ...VIEWS.map((view) => `?view=${view}`)];
const KIND = '0123456789abcdef';
const CHANGES = [
  ...['runNow', 'retry', 'cancel', 'delete'].flatMap((name) => [
    `${name}&target=1`,
    `${name}-all`,
    `${name}-selected&ids=1`,
    `${name}-kind&target=secret-task&targetKind=${KIND}`,
  ]),
  'save&target=1',
  'saveAndRun&target=1',
  'fire&target=nightly&source=code',
  'pause&target=secret-task',
  'resume&target=secret-task',
].map((action) => `?action=${action}`);

describe.each(['Express', 'Fastify'] as const)('the dashboard on %s', (platform) => {
  /** With one pending job. */
  async function start(setup: DashboardSetup = {}) {
    const dashboard = await startDashboard(bed, { platform, ...setup });
    await dashboard.queue.enqueue('secret-task');
    const expectUntouched = async () =>
      expect(await dashboard.jobs.stats()).toMatchObject([{ pending: 1, paused: false }]);
    return { ...dashboard, expectUntouched };
  }

  it('asks authorize about every page and every change', async () => {
    const authorize = async ({ headers }) => headers.cookie === 'admin';
    const { get, post, expectUntouched } = await start({ options: { authorize } });

    for (const query of [...PAGES, ...CHANGES, '?view=nonsense']) {
      for (const { status, body } of [await get(query), await post(query)]) {
        expect(status).toBe(403);
        expect(body).not.toMatch(new RegExp(`secret-task|${bed.schema}`));
      }
    }
    await expectUntouched();
    for (const page of PAGES) expect((await get(page, { cookie: 'admin' })).status).toBe(200);
  });

  it('stays closed when authorize throws, or gives anything but true', async () => {
    const answers = [
      () => Promise.reject(new UnauthorizedException()),
      () => Promise.reject(new Error('no session store')),
      () => 'false',
      () => undefined,
    ];
    const { post, expectUntouched } = await start({
      options: { authorize: () => answers.shift()!() },
    });

    for (const status of [401, 500, 403, 403]) {
      expect((await post('?action=delete-all')).status).toBe(status);
    }
    await expectUntouched();
  });

  it('takes changes only from its own pages', async () => {
    const { get, post, origin, expectUntouched } = await start();
    const elsewhere = 'http://elsewhere.test';

    for (const headers of [
      {},
      { 'sec-fetch-site': 'cross-site', origin },
      { 'sec-fetch-site': 'same-site' },
      { origin: elsewhere },
      { origin: 'null' },
    ]) {
      expect((await post('?action=delete-all', headers)).status).toBe(403);
    }
    for (const change of CHANGES) {
      expect((await post(change, { origin: elsewhere })).status).toBe(403);
      expect((await get(change)).status).toBe(200);
    }
    await expectUntouched();

    for (const headers of [
      { origin },
      { origin: elsewhere, 'x-forwarded-host': 'elsewhere.test' },
    ]) {
      expect((await post('?action=resume&target=a', headers)).status).toBe(303);
    }
  });

  it("can be linked to from another site, but not read by that site's scripts", async () => {
    const { get } = await start({ configure: (app) => app.enableCors({ origin: true }) });
    const link = { 'sec-fetch-site': 'cross-site' };

    expect((await get('', link)).status).toBe(200);
    expect((await get('', { ...link, origin: 'http://elsewhere.test' })).status).toBe(403);
  });

  it('offers no change and refuses each when it is read-only', async () => {
    const { get, post, shows, expectUntouched } = await start({ options: { readOnly: true } });

    await shows('?view=jobs', /Read-only.*secret-task #1/);
    for (const query of [...PAGES, ...CHANGES])
      expect((await get(query)).body).not.toMatch('action=');
    for (const change of CHANGES) {
      const { status, body } = await post(change);
      expect([status, wordsOf(body)]).toEqual([403, expect.stringContaining('read-only')]);
    }
    await expectUntouched();
  });

  it('refuses a change that is unclear, rather than widen it', async () => {
    const { post, expectUntouched } = await start();

    for (const [query, reason] of [
      ['?action=delete-all&tsak=other', 'Did you mean "task"'],
      ['?action=delete-all&state=faild', 'state must be'],
      ['?action=delete-all&metadata={', 'metadata must be JSON'],
      ['?action=delete-all&metadata=null', 'metadata must be an object'],
      ['?action=delete-all&target=1', 'target must be left out'],
      ['?action=delete&target=', 'target must be'],
      ['?action=delete-all&payload=', 'payload must be filled in'],
      ['?action=delete-all&payload=+', 'payload must be a non-empty'],
      ['?action=delete-all&payload={}', 'payload is empty'],
      ['?action=delete-all&ids=2', 'ids must be left out'],
      [`?action=delete-all&kind=${KIND}`, 'kind must be left out'],
      [`?action=delete-all&targetKind=${KIND}`, 'targetKind must be left out'],
      ['?action=delete-kind&target=secret-task', 'targetKind must be a kind'],
      [`?action=delete-kind&targetKind=${KIND}`, 'target must be'],
      ['?action=delete-selected', 'The selection must be'],
      ['?action=delete-selected&ids=1,x', 'The selection must be'],
      ['?action=save&target=1', 'body must be plain text'],
      ['?action=fire&target=nightly&source=code', 'the name of a schedule'],
      ['?action=explode', 'action must be'],
      ['', 'action must be'],
    ]) {
      const { status, body } = await post(query);
      expect([status, wordsOf(body)]).toEqual([400, expect.stringContaining(reason)]);
    }
    await expectUntouched();
  });

  it('admits only its own script and stylesheet, and is neither framed nor cached', async () => {
    const { headers, body } = await (await start()).get();
    const hashOf = (tag: string) =>
      createHash('sha256')
        .update(new RegExp(`<${tag}>(.*?)</${tag}>`, 's').exec(body)![1])
        .digest('base64');

    expect(String(headers['content-security-policy']).split('; ')).toEqual(
      expect.arrayContaining([
        `default-src 'none'`,
        `script-src 'sha256-${hashOf('script')}'`,
        `style-src 'sha256-${hashOf('style')}'`,
        `frame-ancestors 'none'`,
      ]),
    );
    expect(headers['cache-control']).toBe('no-store');
  });

  it("works under the app's prefix, versioning, interceptors and pipes, with no body parser", async () => {
    const { origin, post, shows } = await start({
      options: { path: 'ops/jobs' },
      path: '/api/ops/jobs',
      bodyParser: false,
      configure: (app) =>
        app
          .setGlobalPrefix('api')
          .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' })
          .useGlobalInterceptors({
            intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))),
          })
          .useGlobalPipes({ transform: () => Promise.reject(new Error('refused by a pipe')) }),
    });

    const { headers } = await post('?view=jobs&action=cancel&target=1', {
      ...FROM_OWN_PAGE,
      'content-type': 'text/plain',
    });

    expect(headers.location).toBe('?view=jobs&done=cancel&count=1');
    await shows(headers.location!, /secret-task #1 Cancelled.*Cancelled 1 job\./);
    expect((await send(`${origin}/queue`)).status).toBe(404);
  });
});

describe("the dashboard's options", () => {
  const authorize = () => true;

  it.each([
    ['a factory', { useFactory: async () => ({ path: '/late', authorize }) }],
    ['beside a factory', { path: '/late', useFactory: () => ({ authorize }) }],
    [
      'a class',
      {
        useClass: class {
          createPgQueueDashboardOptions = () => ({ path: '/late', authorize });
        },
      },
    ],
  ])('may come from %s, path included', async (_, options) => {
    const dashboard = PgQueueDashboardModule.registerAsync(options);
    const { get } = await startDashboard(bed, { dashboard, path: '/late' });

    expect((await get()).status).toBe(200);
  });

  it('stay apart when it is registered twice', async () => {
    const dashboard = {
      module: class Both {},
      imports: [
        PgQueueDashboardModule.register({ authorize, readOnly: true }),
        PgQueueDashboardModule.register({ authorize, path: '/admin' }),
      ],
    };
    const { origin, post } = await startDashboard(bed, { dashboard });

    expect((await post('?action=pause&target=a')).status).toBe(403);
    expect(
      (await send(`${origin}/admin?action=pause&target=a`, 'POST', FROM_OWN_PAGE)).status,
    ).toBe(303);
  });

  it.each([
    [{ authorize: undefined }, /authorize must be a function/],
    [{ readonly: true }, /Did you mean "readOnly"/],
    [{ readOnly: 'false' }, /readOnly must be true or false/],
    [{ path: '/queue/*' }, /path must be a plain path/],
  ])('stop start-up when they hold %j', async (options, message) => {
    await expect(startDashboard(bed, { options })).rejects.toThrow(message);
  });
});
