import { Controller, Get } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { HealthCheck, HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { PgQueueModule, QueueHealthIndicator, QueueService } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { rootModule } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const patient = { timeout: '20s' } as const;

/** Serves `GET /health` through Terminus, which checks the queue with `check.options`. */
async function serve(queueOptions = {}) {
  const check: { options: any } = { options: patient };

  @Controller('health')
  class HealthController {
    constructor(
      private readonly health: HealthCheckService,
      private readonly queue: QueueHealthIndicator,
    ) {}

    @Get()
    @HealthCheck()
    check() {
      return this.health.check([() => this.queue.isHealthy('jobs', check.options)]);
    }
  }

  const queueModule = PgQueueModule.forRoot({
    connection: bed.url,
    schema: bed.schema,
    ...queueOptions,
  });
  const app = await NestFactory.create(
    rootModule({ imports: [queueModule, TerminusModule], controllers: [HealthController] }),
    { logger: bed.logger, abortOnError: false, forceCloseConnections: true },
  );
  bed.defer(() => app.close());
  await app.listen(0, '127.0.0.1');
  const url = `${await app.getUrl()}/health`;
  const probe = async (options: object = patient) => {
    check.options = options;
    const response = await fetch(url);
    const { details } = (await response.json()) as any;
    return { code: response.status, ...details.jobs };
  };
  return { probe, queue: app.get(QueueService), indicator: app.get(QueueHealthIndicator) };
}

const age = () =>
  bed.sql(
    `update queue.jobs set run_at = run_at - interval '2 hours', created_at = created_at - interval '2 hours'`,
  );

describe('QueueHealthIndicator under Terminus', () => {
  it.each([
    ['running', {}],
    ['stopped', { autoStart: false }],
    ['disabled', false],
  ])('is up while the database answers, and says that the worker is %s', async (state, worker) => {
    const { probe } = await serve({ worker });

    expect(await probe()).toEqual({ code: 200, status: 'up', worker: state });
  });

  it('is down at its timeout while the database hangs, on one connection, and then recovers', async () => {
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    const { probe } = await serve({ connection: proxy.url, worker: false });
    const links = [...proxy.links];
    links.forEach((link) => link.stall());
    proxy.mode = 'stall';

    for (let probes = 0; probes < 5; probes++) {
      expect(await probe({ timeout: '50ms' })).toMatchObject({
        code: 503,
        status: 'down',
        message: "Cannot query the queue's database: no answer within 50 ms",
      });
    }
    expect([...proxy.links]).toEqual(links);

    proxy.mode = 'pass';
    links.forEach((link) => link.resume());
    expect(await probe()).toMatchObject({ code: 200 });
  });

  it('is down while the database refuses connections', async () => {
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    const { probe } = await serve({ connection: proxy.url, worker: false });

    proxy.mode = 'refuse';
    proxy.links.forEach((link) => link.cut());
    expect(await probe()).toMatchObject({ code: 503, status: 'down' });

    proxy.mode = 'pass';
    await eventually(async () => expect(await probe()).toMatchObject({ code: 200 }));
  });

  it('is down once the schema is gone', async () => {
    const { probe } = await serve({ worker: false });

    await bed.sql(`drop schema "${bed.schema}" cascade`);

    expect(await probe()).toMatchObject({
      code: 503,
      message: expect.stringContaining('not exist'),
    });
  });
});

describe('maxWait', () => {
  const limit = { ...patient, maxWait: '30m' };

  it.each([
    ['a due job', {}],
    ['a job behind more urgent ones', { priority: -5 }],
    ['a delayed job whose time has come', { delay: '1h' as const }],
  ])('is exceeded by %s', async (_, options) => {
    const { probe, queue } = await serve({ worker: false });
    await queue.enqueue('mail', 1, options);
    await age();
    await queue.enqueueMany(
      ['archive', 'mail', 'zip'].flatMap((task) => [{ task }, { task, delay: '1d' as const }]),
    );

    const health = await probe(limit);

    expect(health).toMatchObject({ code: 503, message: expect.stringContaining('"mail"') });
    expect(health.longestWaitMs).toBeGreaterThanOrEqual(3_600_000);
    expect(await probe({ ...limit, maxWait: '3h' })).toMatchObject({ code: 200 });
    expect(await probe({ ...limit, tasks: ['archive', 'zip'] })).toMatchObject({ code: 200 });
    expect(await probe()).toMatchObject({ code: 200 });
  });

  it('leaves out paused tasks, jobs that are not due and jobs that have ended', async () => {
    const { probe, queue } = await serve({ worker: false });
    await queue.enqueue('paused');
    await queue.pause('paused');
    await queue.enqueue('later', 1, { delay: '1d' });
    await queue.cancel(await queue.enqueue('cancelled'));
    await age();

    expect(await probe(limit)).toMatchObject({ code: 200, longestWaitMs: 0 });
  });

  it('counts from the enqueue when runAt was already past', async () => {
    const { probe, queue } = await serve({ worker: false });

    await queue.enqueue('mail', 1, { runAt: new Date(0) });

    expect(await probe(limit)).toMatchObject({ code: 200 });
  });
});

it('has the key "queue" by default, and refuses bad options', async () => {
  const { indicator } = await serve({ worker: false });

  expect(await indicator.isHealthy(undefined, patient)).toHaveProperty('queue.status', 'up');
  await expect(indicator.isHealthy('queue', { maxWait: 'soon' } as any)).rejects.toThrow(/maxWait/);
  await expect(indicator.isHealthy({ timeout: 5 } as any)).rejects.toThrow(/key of a health check/);
});
