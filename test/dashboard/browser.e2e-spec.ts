import { existsSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { PermanentError, ScheduleService } from 'nest-pg-queue';
import { chromium } from 'playwright-core';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { startDashboard } from '../support/dashboard-app.js';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const executablePath =
  process.env.CHROMIUM_PATH ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);

if (!executablePath) {
  process.stderr.write(
    "Skipping the dashboard's browser tests: put chromium on PATH, or set CHROMIUM_PATH.\n",
  );
}

(executablePath ? describe : describe.skip)('the dashboard in a browser', () => {
  const bed = useTestBed();
  let browser: Browser;

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  });
  afterAll(() => browser?.close());

  /** `complaints` gathers script errors and what the content security policy blocks. */
  async function open(url: string, options: BrowserContextOptions = {}) {
    const page = await browser.newPage(options);
    bed.defer(() => page.close());
    const complaints: string[] = [];
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    await page.goto(url);
    return { page, complaints };
  }

  async function serve(listener: Parameters<typeof createServer>[1]) {
    const server = createServer(listener);
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    bed.defer(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  const sees = (page: Page, text: string) => page.getByText(text).first().waitFor();
  const focused = (page: Page) =>
    page.evaluate<string>('document.activeElement.ariaLabel ?? document.activeElement.innerText');

  async function tabTo(page: Page, name: string) {
    await page.getByLabel(name).or(page.getByText(name)).first().waitFor();
    for (let presses = 0; (await focused(page)) !== name; presses++) {
      expect(presses).toBeLessThan(60);
      await page.keyboard.press('Tab');
    }
  }

  it.each(['Express', 'Fastify'] as const)(
    "filters, confirms and deletes on %s, behind a proxy's path",
    async (platform) => {
      const { url, queue, jobs } = await startDashboard(bed, { platform });
      await queue.enqueueMany([{ task: 'mail' }, { task: 'mail' }, { task: 'sync' }]);
      const proxy = await serve((incoming, outgoing) => {
        if (!incoming.url!.startsWith('/ops/')) return void outgoing.writeHead(404).end();
        const { method, headers } = incoming;
        const forwarded = request(
          url + incoming.url!.slice('/ops/'.length),
          { method, headers },
          (answer) => answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
        );
        incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
      });
      const { page, complaints } = await open(`${proxy}/ops/`);

      await page.getByRole('link', { name: 'Jobs', exact: true }).click();
      await page.getByLabel('Task').selectOption('mail');
      await page.getByRole('button', { name: 'Filter' }).click();
      await page.waitForURL(/\/ops\/\?.*task=mail/);
      await page.getByRole('link', { name: 'Delete all' }).click();
      await sees(page, 'This cannot be undone');
      expect(await jobs.find()).toHaveLength(3);
      await page.getByRole('button', { name: 'Delete all matching jobs' }).click();

      await sees(page, 'Deleted 2 jobs.');
      expect(page.url()).toBe(`${proxy}/ops/?view=jobs&task=mail`);
      expect(await jobs.find()).toMatchObject([{ task: 'sync' }]);
      expect(complaints).toEqual([]);
    },
  );

  it('refreshes by itself, keeps what was typed, and says when the app is gone', async () => {
    const { app, url, queue } = await startDashboard(bed);
    const { page } = await open(`${url}?view=jobs`);
    await page.getByLabel('Group').fill('half-typ');

    await queue.enqueue('newcomer');

    await page.getByRole('link', { name: 'newcomer #1' }).waitFor();
    await page.keyboard.type('ed');
    expect(await page.getByLabel('Group').inputValue()).toBe('half-typed');
    await app.close();
    await sees(page, 'Disconnected');
  });

  it('works by keyboard, and keeps the focus over an action', async () => {
    const { url, queue, jobs } = await startDashboard(bed);
    const job = await queue.enqueue('mail');
    const { page } = await open(url);

    await tabTo(page, 'Pause mail');
    await page.keyboard.press('Enter');
    await sees(page, 'Paused the task.');
    // If the counts are slow to read, the button changes only with the next refresh.
    await eventually(async () => expect(await focused(page)).toBe('Resume mail'));

    await page.goto(`${url}?view=job&id=${job.id}`);
    await tabTo(page, 'Cancel job 1');
    await page.keyboard.press('Space');
    await reaches(jobs, job, 'cancelled');
  });

  it('works without its script', async () => {
    const { url, queue, jobs } = await startDashboard(bed, { platform: 'Fastify' });
    const job = await queue.enqueue('mail');
    const { page } = await open(`${url}?view=job&id=${job.id}`, { javaScriptEnabled: false });

    await page.getByRole('button', { name: 'Cancel job 1' }).click();

    await sees(page, 'Cancelled 1 job.');
    await reaches(jobs, job, 'cancelled');
  });

  it.each([true, false])(
    'sets and clears limits on a phone (script: %s)',
    async (javaScriptEnabled) => {
      const { url } = await startDashboard(bed, {
        queue: { worker: { pools: { video: { concurrency: 4 } } } },
      });
      const viewport = { width: 360, height: 700 };
      const { page, complaints } = await open(`${url}?view=limits`, {
        javaScriptEnabled,
        viewport,
      });
      const field = page.getByLabel('Rate limit');

      await page.getByRole('link', { name: 'Edit pool video' }).click();
      await field.fill('100/1m');
      await page.getByRole('button', { name: 'Review' }).click();
      await page.getByRole('button', { name: 'Set limits' }).click();
      await sees(page, 'Set the limits of the pool.');
      expect(await field.inputValue()).toBe('100/1m');
      expect(await bed.sql('select from queue.controls where rate_limit = 100')).toHaveLength(1);

      await page.getByRole('button', { name: 'Clear limits' }).click();
      await sees(page, 'Cleared the limits of the pool.');
      expect(await field.inputValue()).toBe('');
      expect(complaints).toEqual([]);
    },
  );

  it('folds the filters away on a phone, and changes the rows that are ticked', async () => {
    const { url, queue, jobs } = await startDashboard(bed);
    await queue.enqueueMany(
      ['a-1', 'b-2', 'b-3', 'b-4'].map((payload) => ({ task: 'mail', payload })),
    );
    const viewport = { width: 360, height: 700 };
    const { page, complaints } = await open(`${url}?view=jobs`, { viewport });
    const cancel = page.getByRole('button', { name: 'Cancel selected' });

    expect(await page.getByLabel('Payload contains').isVisible()).toBe(false);
    await page.getByText('Search and filter').click();
    await page.getByLabel('Payload contains').fill('b-');
    await page.keyboard.press('Enter');
    await sees(page, 'Payload contains: b-');
    await page.getByLabel('Select job 3').waitFor();
    expect(await cancel.isVisible()).toBe(false);
    await page.setViewportSize({ width: 1280, height: 700 });
    await page.getByLabel('Select all').check();
    await page.getByLabel('Select job 3').uncheck();
    await cancel.click();
    await page.getByRole('button', { name: 'Cancel 2 selected jobs' }).click();

    await sees(page, 'Cancelled 2 jobs.');
    expect(await jobs.find({ state: 'cancelled' })).toMatchObject([{ id: '4' }, { id: '2' }]);
    expect(complaints).toEqual([]);
  });

  it.each([
    ['Express', true],
    ['Express', false],
    ['Fastify', true],
  ] as const)(
    'edits a payload and retries on %s, keeping a refused edit (script: %s)',
    async (platform, javaScriptEnabled) => {
      const run = (payload) => {
        if (payload.to === 'nobody') throw new PermanentError('No such address');
        return payload;
      };
      const { url, queue, jobs } = await startDashboard(bed, {
        platform,
        providers: [handler('mail', run)],
      });
      const payload = { to: 'nobody', at: new Date(0), cents: 12n };
      const job = await reaches(jobs, await queue.enqueue('mail', payload), 'failed');
      const { page } = await open(`${url}?view=job&id=1`, { javaScriptEnabled });
      const field = page.getByLabel('Payload');

      await page.getByRole('link', { name: 'Edit payload' }).click();
      const mended = (await field.inputValue()).replace('nobody', 'zoë  & co=1');
      await field.fill(`${mended},`);
      await page.getByRole('button', { name: 'Save and retry' }).click();
      await sees(page, 'The payload was not saved');
      expect(await field.inputValue()).toBe(`${mended},`);
      await field.fill(mended);
      await page.getByRole('button', { name: 'Save and r' }).click();

      await sees(page, 'Saved the payload, and queued the job.');
      expect((await reaches(jobs, job, 'completed')).result).toEqual({
        ...payload,
        to: 'zoë  & co=1',
      });
    },
  );

  it('does not move a tick to another job when the reader comes back', async () => {
    const { url, queue } = await startDashboard(bed);
    await queue.enqueue('mail');
    const { page } = await open(`${url}?view=jobs`);
    await page.getByLabel('Select job 1').check();
    await page.getByRole('button', { name: 'Delete selected' }).click();
    await sees(page, 'This cannot be undone');
    await queue.enqueue('mail');

    await page.goBack();

    expect(await page.getByLabel('Select job 2').isChecked()).toBe(false);
  });

  it('keeps an edit when the session has ended, and saves it after signing in', async () => {
    let signedIn = true;
    const guard = ({ url }, response, next) => {
      if (url === '/login') return response.type('html').end('<main id="main">Password</main>');
      return signedIn ? next() : response.redirect('/login');
    };
    const { url, queue } = await startDashboard(bed, { configure: (app) => app.use(guard) });
    await queue.enqueue('mail');
    const { page } = await open(`${url}?view=edit&id=1`);
    const save = page.getByRole('button', { name: 'Save', exact: true });
    await page.getByLabel('Payload').fill('"typed"');

    signedIn = false;
    await save.click();
    await sees(page, 'Sign in again');
    signedIn = true;
    await save.click();

    await sees(page, 'Saved the payload.');
    expect(await page.innerText('pre')).toBe('"typed"');
  });

  it("keeps a right-to-left mark in a task's name from turning its job's id round", async () => {
    const { url, queue } = await startDashboard(bed);
    await queue.enqueue('a\u202Ebc');
    const { page } = await open(`${url}?view=jobs`);
    const [name, id] = await Promise.all(
      ['td .name', 'td .name small'].map((part) => page.locator(part).boundingBox()),
    );

    expect(id!.x + id!.width).toBeCloseTo(name!.x + name!.width, 0);
  });

  it('refuses a form on another site', async () => {
    const { url, queue, jobs } = await startDashboard(bed);
    await queue.enqueue('mail');
    const form = `<form method="post" action="${url}?action=delete-all"><button>Go</button></form>`;
    const other = await serve((_, response) =>
      response.setHeader('content-type', 'text/html').end(form),
    );
    const { page } = await open(other);

    await page.getByRole('button').click();

    await sees(page, 'did not come from a page of the dashboard');
    expect(await jobs.find()).toHaveLength(1);
  });

  it("shows users' text as text on every page, within a phone's width", async () => {
    const text = `"'></option></title></textarea></pre><img src=x><i>&amp;${'W'.repeat(80)}`;
    const run = async (_, job) => {
      await job.progress(text);
      throw Object.assign(new PermanentError(text), { name: text });
    };
    const steps = async (_, flow) => {
      await flow.step(text, () => text);
      await flow.step(text, () => Promise.reject(new PermanentError(text))).catch(String);
      await Promise.all([flow.map(text, text, () => [text]), flow.receive(text)]);
    };
    const { app, url, queue, jobs } = await startDashboard(bed, {
      providers: [handler(text, run, { pool: text }), workflow('flow', steps)],
      queue: { worker: { pools: { [text]: {} } } },
    });
    const values = { [text]: text };
    await reaches(
      jobs,
      await queue.enqueue(text, values, { group: text, metadata: values }),
      'failed',
    );
    await app.get(ScheduleService).upsert({ name: text, task: text, expression: '0 0 1 1 *' });
    await queue.pause({ pool: text });
    await queue.pause({ task: text, group: text });
    await queue.enqueue('flow');
    await suspended(jobs);
    const { page, complaints } = await open(url, { viewport: { width: 360, height: 700 } });
    const filter = new URLSearchParams({ task: text, group: text });

    for (const query of [
      'view=overview',
      `view=jobs&${filter}`,
      `view=jobs&${filter}&action=delete-all`,
      `view=jobs&${new URLSearchParams({ error: text })}`,
      'view=errors',
      `view=errors&${new URLSearchParams({ task: text })}`,
      'view=job&id=1',
      'view=job&id=1&action=delete&target=1',
      'view=job&id=2',
      'view=step&id=2&step=2',
      'view=job&id=3',
      'view=limits',
      `view=limit&${filter}`,
      `view=limit&${new URLSearchParams({ pool: text })}`,
      `action=limit-group&${new URLSearchParams({ target: text, targetGroup: text })}`,
      'view=schedules',
      'view=workers',
    ]) {
      await page.goto(`${url}?${query}`);
      await eventually(async () => expect(await page.innerText('main')).toContain(text));
      expect(await page.locator('img, i').count()).toBe(0);
      expect([query, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([
        query,
        360,
      ]);
    }
    await page.goto(`${url}?view=edit&id=1`);
    expect(JSON.parse(await page.getByLabel('Payload').inputValue())).toEqual(values);
    expect(complaints).toEqual([]);
  });

  it('runs no script but its own', async () => {
    const { page, complaints } = await open((await startDashboard(bed)).url);

    await page.evaluate(`document.body.insertAdjacentHTML('beforeend',
      '<button id="added" onclick="this.remove()">Added</button>')`);
    await page.click('#added');

    await eventually(() => expect(complaints.join()).toMatch(/Content Security Policy/));
    expect(await page.locator('#added').count()).toBe(1);
  });

  it("follows the system's choice of light or dark", async () => {
    const { page } = await open((await startDashboard(bed)).url, { colorScheme: 'light' });
    const brightness = async () =>
      Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')));

    expect(await brightness()).toBeGreaterThan(200);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await brightness()).toBeLessThan(50);
  });
});
