import { setTimeout as sleep } from 'node:timers/promises';
import { Global, Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { JobsRepository, PgQueueModule, QueueService, Task, WorkerService } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { handler, rootModule } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

async function boot(metadata) {
  const app = await NestFactory.createApplicationContext(rootModule(metadata), {
    logger: false,
    abortOnError: false,
  });
  bed.defer(() => app.close());
  return app;
}

describe('set-up', () => {
  it("borrows the app's TypeORM settings", async () => {
    const app = await boot({
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url: bed.url }),
        PgQueueModule.forRoot({ schema: bed.schema }),
      ],
      providers: [handler('a', () => {})],
    });

    await reaches(app.get(JobsRepository), await app.get(QueueService).enqueue('a'), 'completed');
  });

  it.each(['useFactory', 'useClass', 'useExisting'])(
    'takes its options from %s, also in a testing module',
    async (how) => {
      class Config {
        createPgQueueOptions = () => ({
          connection: { connectionString: bed.url },
          schema: bed.schema,
        });
      }
      @Module({ providers: [Config], exports: [Config] })
      class ConfigModule {}
      const source =
        how === 'useFactory'
          ? { inject: [Config], useFactory: async (config) => config.createPgQueueOptions() }
          : { [how]: Config };
      const app = await Test.createTestingModule({
        imports: [PgQueueModule.forRootAsync({ imports: [ConfigModule], ...source })],
        providers: [handler('a', () => {})],
      }).compile();
      bed.defer(() => app.close());
      await app.init();

      await reaches(app.get(JobsRepository), await app.get(QueueService).enqueue('a'), 'completed');
    },
  );

  it('neither runs jobs nor listens with worker: false, until something needs to', async () => {
    const connection = { connectionString: bed.url, application_name: bed.schema };
    const { queue, jobs, worker } = await bed.start([handler('a', () => {})], {
      connection,
      worker: false,
    });
    const listeners = () =>
      bed.sql(
        `select from pg_locks join pg_stat_activity using (pid) where locktype = 'advisory' and application_name = $1`,
        [bed.schema],
      );

    const ref = await queue.enqueue('a');
    await expect(worker.start()).rejects.toThrow('"worker" is false');
    expect([await listeners(), (await jobs.findById(ref.id))!.state]).toEqual([[], 'pending']);

    const watching = queue.watch(ref).subscribe();
    await eventually(async () => expect(await listeners()).toHaveLength(1));
    watching.unsubscribe();
  });

  it('keeps two schemas apart', async () => {
    const schema = `Other-${bed.schema}`;
    bed.defer(() => bed.sql(`drop schema "${schema}" cascade`));
    const first = await bed.start([handler('a', () => 'first')], { worker });
    const second = await bed.start([handler('a', () => 'second')], { worker, schema });

    expect((await reaches(second.jobs, await second.queue.enqueue('a'), 'completed')).result).toBe(
      'second',
    );
    expect(await first.jobs.find()).toEqual([]);
  });

  it.each([
    [
      { poolsize: 2 },
      'Unknown option "poolsize" in the options of PgQueueModule. Did you mean "poolSize"?',
    ],
    [{ worker: { concurency: 2 } }, 'Did you mean "concurrency"?'],
    [{ worker: { concurrency: 0 } }, 'worker.concurrency must be a whole number from 1'],
    [{ worker: { lease: 'soon' } }, 'worker.lease must be milliseconds or a string'],
    [{ worker: { tasks: ['nope'] } }, 'worker.tasks names "nope", which has no handler'],
    [{ retention: { failed: -1 } }, 'retention.failed must be between'],
    [{ migrations: 'skip' }, 'migrations must be "run" or "verify"'],
    [{ schema: 'a"; drop' }, 'schema must be 1 to 55 letters'],
    [{ schema: 'pg_queue' }, 'which PostgreSQL reserves'],
    [{ codecs: [{ name: 'x', type: Date }] }, 'codecs[0].encode must be a function'],
    [{ connection: undefined }, 'found no default TypeORM DataSource'],
    [{ connection: { url: 'postgres://' } }, 'Did you mean "connectionString"?'],
  ])('refuses %j', async (options: any, message) => {
    await expect(bed.start([], options)).rejects.toThrow(message);
  });

  it('refuses bad task options, naming the handler', async () => {
    await expect(bed.start([handler('a', () => {}, { timeout: 0 })])).rejects.toThrow(
      /Handler\.run \(in AppModule\): timeout must be/,
    );
  });

  it('refuses two handlers for one task, naming both', async () => {
    class Mailer {
      @Task('a')
      send() {}
    }

    await expect(bed.start([Mailer, handler('a', () => {})])).rejects.toThrow(
      /"a" has two handlers: Mailer\.send .* and Handler\.run/,
    );
  });

  it('says so when the module is imported without forRoot', async () => {
    @Module({ imports: [PgQueueModule] })
    class BillingModule {}

    await expect(bed.start([], {}, { imports: [BillingModule] })).rejects.toThrow(
      'PgQueueModule is imported without forRoot',
    );
  });

  it('refuses forRoot twice, naming both modules', async () => {
    @Module({ imports: [PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema })] })
    class BillingModule {}

    await expect(bed.start([], {}, { imports: [BillingModule] })).rejects.toThrow(
      'more than once: in AppModule and in BillingModule.',
    );
  });
});

describe('the life of the app', () => {
  it('starts no job until every hook has run, and stops before any provider is destroyed', async () => {
    const steps: string[] = [];
    const slow = (name) => {
      @Injectable()
      class Slow {
        constructor(
          @Inject(QueueService) readonly queue,
          @Inject(WorkerService) readonly worker,
        ) {}
        onModuleInit = () => this.queue.enqueue('a').then(() => sleep(50));
        onApplicationBootstrap = () => sleep(50).then(() => steps.push(`${name} ready`));
        onModuleDestroy = () =>
          steps.push(`${name} destroyed, worker running: ${this.worker.isRunning}`);
      }
      return Slow;
    };
    @Module({ providers: [slow('feature')] })
    class FeatureModule {}
    @Global()
    @Module({ providers: [slow('global')] })
    class GlobalModule {}

    const { app, jobs } = await bed.start(
      [slow('root'), handler('a', () => steps.push('job'))],
      { worker },
      { imports: [FeatureModule, GlobalModule] },
    );
    await completed(jobs, 3);
    await app.close();

    expect(steps.slice(0, 6)).toEqual([
      'global ready',
      'feature ready',
      'root ready',
      'job',
      'job',
      'job',
    ]);
    expect(steps.slice(6)).toEqual(
      ['root', 'feature', 'global'].map((name) => `${name} destroyed, worker running: false`),
    );
  });
});
