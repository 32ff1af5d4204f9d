import { LazyModuleLoader } from '@nestjs/core';
import { eventually } from '../support/eventually.js';
import { handler, rootModule } from '../support/queue-app.js';
import { EVERY_SECOND, YEARLY, scheduleTools } from '../support/schedules.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const { deploy, ticksOf, fires, backdate } = scheduleTools(bed);
const SCRIPT = new URL('../support/cron-app.ts', import.meta.url);
const MONTHLY = '0 0 1 * *';

/** Workers declare their schedules three times in a lease. */
const restless = { worker: { lease: '900ms' } } as const;

const inForce = async ({ schedules }) =>
  Object.fromEntries((await schedules.list()).map(({ name, expression }) => [name, expression]));

const becomes = (app, expected) =>
  eventually(async () => expect(await inForce(app)).toEqual(expected), 15_000);

/** Waits until this many processes have each declared their schedules again. */
async function allDeclare(count: number) {
  const [{ latest }] = await bed.sql(
    'select max(expires_at)::text as latest from queue.schedulers',
  );
  await eventually(async () =>
    expect(
      await bed.sql('select from queue.schedulers where expires_at > $1', [latest]),
    ).toHaveLength(count),
  );
}

/** Makes each declaration last until it is withdrawn, so that a stall does not pass for a crash. */
const keepDeclarations = () =>
  bed.sql(`create function queue.prolong() returns trigger language plpgsql
      as $$ begin new.expires_at := now() + interval '1h'; return new; end $$;
    create trigger prolong before insert or update on queue.schedulers
      for each row when (new.expires_at > now()) execute function queue.prolong()`);

describe('each tick becomes one job', () => {
  it('across processes that are killed and restarted', async () => {
    const spawn = () => bed.spawn(SCRIPT, {}, { cron: EVERY_SECOND }).ready;
    await deploy({ report: EVERY_SECOND });
    const [killed, stopped] = await Promise.all([spawn(), spawn()]);
    const twoMore = async () => fires('report', (await ticksOf('report')).length + 2);

    await twoMore();
    await Promise.all([killed.kill('SIGKILL'), stopped.kill('SIGTERM')]);
    await spawn();
    const ticks = await twoMore();

    expect(ticks).toEqual(ticks.map((_, index) => ticks[0] + index * 1000));
  });

  it('when the only worker keeps restarting, with catchUp all', async () => {
    const crons = { report: { expression: EVERY_SECOND, catchUp: 'all' } };
    let ticks: number[] = [];

    while (ticks.length < 3) {
      await (await deploy(crons)).app.close();
      ticks = await ticksOf('report');
    }

    expect(ticks).toEqual(ticks.map((_, index) => ticks[0] + index * 1000));
  });

  it('when the reply to a tick is lost', async () => {
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    let cuts = 0;
    proxy.inspect = (link, from) => {
      if (cuts > 0 || from === 'client' || !link.sent.includes('fire-schedules')) return true;
      cuts++;
      link.cut();
      return false;
    };

    await deploy(
      { report: { expression: EVERY_SECOND, catchUp: 'all' } },
      { connection: proxy.url },
    );

    const ticks = await fires('report', 3);
    expect(cuts).toBe(1);
    expect(ticks).toEqual(ticks.map((_, index) => ticks[0] + index * 1000));
  });
});

describe('a deploy', () => {
  it.each([
    ['edits', YEARLY, MONTHLY],
    ['removes', YEARLY, undefined],
    ['adds', undefined, YEARLY],
  ])('that %s a cron takes effect, and old processes do not fight it', async (_, before, after) => {
    const old = await deploy({ report: before }, restless);
    await keepDeclarations();
    const fresh = await deploy({ report: after }, restless);
    expect(await inForce(fresh)).toEqual({ report: after });
    const rows = await bed.sql('select version from queue.schedules');

    await allDeclare(2);
    await old.app.close();
    await deploy({ report: before }, restless);
    await allDeclare(2);

    expect(await inForce(fresh)).toEqual({ report: after });
    expect(await bed.sql('select version from queue.schedules')).toEqual(rows);
  });

  it.each([
    ['any', MONTHLY],
    ['only lazy', YEARLY],
  ])('that edits %s crons is not undone by a lazy load in an old process', async (_, report) => {
    const load = ({ app }, cron) =>
      app
        .get(LazyModuleLoader)
        .load(() => rootModule({ providers: [handler('lazy', () => 1, { cron })] }));
    const old = await deploy({ report: YEARLY }, restless);
    await keepDeclarations();
    const fresh = await deploy({ report }, restless);
    await load(fresh, MONTHLY);
    const rows = await bed.sql('select version from queue.schedules order by name');

    await load(old, YEARLY);
    await allDeclare(2);

    expect(await inForce(fresh)).toEqual({ report, lazy: MONTHLY });
    expect(await bed.sql('select version from queue.schedules order by name')).toEqual(rows);
  });

  it('after a full stop does not catch up on the old expression', async () => {
    await (await deploy({ report: EVERY_SECOND })).app.close();
    await bed.sql('delete from queue.jobs');
    await backdate(new Date(Date.now() - 3_600_000));

    const fresh = await deploy({ report: YEARLY });

    expect(await inForce(fresh)).toEqual({ report: YEARLY });
    expect(await ticksOf('report')).toEqual([]);
  });

  it('that is rolled back restores the schedule as the last new process stops', async () => {
    const old = await deploy({ report: YEARLY });
    const fresh = await deploy({ report: MONTHLY });
    await old.app.close();
    const restored = await deploy({ report: YEARLY });

    await fresh.app.close();

    await becomes(restored, { report: YEARLY });
  });

  it('of a release from long ago counts as new', async () => {
    await (await deploy({ report: YEARLY })).app.close();
    await bed.sql(`update queue.schedulers set expires_at = now() - interval '11 minutes'`);
    await deploy({ report: MONTHLY });

    expect(await inForce(await deploy({ report: YEARLY }))).toEqual({ report: YEARLY });
  });

  it('whose processes crash loses its say after the lease', async () => {
    const old = await deploy({ report: YEARLY }, restless);
    const canary = await bed.spawn(SCRIPT, restless, { cron: MONTHLY }).ready;
    await becomes(old, { report: MONTHLY });

    await canary.kill('SIGKILL');

    await becomes(old, { report: YEARLY });
  });

  it('that deletes the handler ends its schedule with the last old process', async () => {
    const old = await deploy({ report: EVERY_SECOND, clock: EVERY_SECOND });
    const fresh = await deploy({ clock: EVERY_SECOND });
    expect(await inForce(fresh)).toHaveProperty('report');

    await old.app.close();

    const fired = await ticksOf('report');
    await becomes(fresh, { clock: EVERY_SECOND });
    await fires('clock', (await ticksOf('clock')).length + 2);
    expect(await ticksOf('report')).toEqual(fired);
  });
});

describe('a process that runs only some tasks', () => {
  const crons = { report: YEARLY, mail: undefined };
  const onlyMail = { worker: { tasks: ['mail'] } };
  const lastNewYear = new Date(Date.UTC(new Date().getUTCFullYear(), 0, 1));

  it.each([
    ['has the handler but leaves it out', crons, onlyMail],
    ['has an edit of a handler that it leaves out', { ...crons, report: MONTHLY }, onlyMail],
    ['lacks the handler', { mail: undefined }, onlyMail],
    ['has no worker', {}, { worker: false as const }],
  ])('removes no schedule if it %s', async (_, itsCrons, options) => {
    await (await deploy(crons)).app.close();

    expect(await inForce(await deploy(itsCrons, options))).toEqual({ report: YEARLY });
  });

  it('as another app on the same queue, costs an app that is down no tick', async () => {
    await (await deploy(crons)).app.close();
    await bed.sql(`update queue.schedules set next_run_at = now() - interval '1 day'`);
    await deploy({ unrelated: undefined });
    expect(await ticksOf('report')).toEqual([]);

    const back = await deploy(crons);

    await fires('report', 1);
    expect(await inForce(back)).toEqual({ report: YEARLY });
  });

  it('deletes only a schedule that nobody has fired for 30 days', async () => {
    await (await deploy(crons)).app.close();
    await backdate(new Date(lastNewYear.getTime() - 31 * 86_400_000));

    await deploy({ mail: undefined }, onlyMail);

    expect(await bed.sql('select from queue.schedules')).toEqual([]);
  });
});
