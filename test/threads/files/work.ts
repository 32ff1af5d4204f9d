import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { Inject, Injectable, Logger, Module, Scope, UseInterceptors } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { BatchJob, BatchTask, JobContext, JobTimeoutError, Task, defineTask } from 'nest-pg-queue';
import { PermanentError, RetryLater } from 'nest-pg-queue';
import { map } from 'rxjs';
import { FAILURES } from './failures.js';
import { Money, moneyCodec } from './money.js';

/** A schema for numbers, which doubles them. */
const doubling = {
  '~standard': {
    version: 1 as const,
    vendor: 'test',
    validate: (value) =>
      typeof value === 'number' ? { value: value * 2 } : { issues: [{ message: 'No number' }] },
  },
};

function raise(thrown: unknown) {
  throw thrown;
}

class BadInvoice extends PermanentError {}

@Injectable()
class Journal {
  calls = 0;

  async onModuleInit() {
    await sleep(Number(process.env.THREAD_START_MS ?? 0));
    const { THREAD_BROKEN_WHILE: path } = process.env;
    if (path && existsSync(path)) throw new Error('The model is missing');
    this.write('started');
  }

  onApplicationShutdown() {
    this.write('stopped');
  }

  private write(line: string) {
    if (process.env.THREAD_JOURNAL) appendFileSync(process.env.THREAD_JOURNAL, `${line}\n`);
  }
}

@Injectable()
class Work {
  constructor(private readonly journal: Journal) {}

  @Task('echo')
  echo(payload, job: JobContext) {
    const { id, task, attempt, maxAttempts, group, metadata } = job;
    const fields = { id, task, attempt, maxAttempts, group, metadata };
    return { payload, fields, threadId, calls: ++this.journal.calls };
  }

  @Task('add-tax')
  addTax(price: Money) {
    return new Money(price.cents + 19n);
  }

  @Task(defineTask('double', { schema: doubling }))
  double(value: number) {
    return value;
  }

  @Task('throw', { maxAttempts: 1 })
  throw(name: string) {
    throw FAILURES[name]();
  }

  @Task('give-up', { onFailure: defineTask('gave-up', { schema: doubling }) })
  giveUp(how: string, job: JobContext) {
    if (how === 'completeIn') return job.completeIn({ execute: async () => [] });
    throw how === 'later' ? new RetryLater('1h') : new BadInvoice('No total');
  }

  @Task('unstorable')
  unstorable() {
    return { callback: () => {} };
  }

  @Task('log')
  log() {
    new Logger('PgQueue').warn('From a thread');
  }

  @Task('count')
  count(upTo: number, job: JobContext) {
    for (let done = 1; done <= upTo; done++) void job.progress(done);
  }

  /** Never gives its event loop a turn. */
  @Task('spin')
  @Task('spin-briefly', { timeout: 200, maxAttempts: 1 })
  spin(_, { signal, progress }: JobContext) {
    void progress(threadId);
    while (!signal.aborted);
    void progress(signal.reason instanceof JobTimeoutError ? 'timed out' : 'aborted');
  }

  /** Runs until a file exists. */
  @Task('await-file')
  async awaitFile(path: string, job: JobContext) {
    await job.progress('waiting');
    while (!existsSync(path)) await sleep(5);
    return threadId;
  }

  /** Returns, and ends its thread once a file exists. */
  @Task('leave-trap')
  leaveTrap(path: string) {
    setInterval(() => existsSync(path) && raise(new Error('Stray')), 5);
  }

  @Task('misbehave', { maxAttempts: 1 })
  @Task('misbehave-briefly', { maxAttempts: 1, timeout: 500 })
  async misbehave(how: string, job: JobContext) {
    if (how === 'behave') return;
    await job.progress('begun');
    if (how === 'exit') process.exit(3);
    if (how === 'null') return new Promise(() => setImmediate(() => raise(null)));
    if (how === 'stray') return new Promise(() => void Promise.reject(new Error('Stray')));
    for (const hoard: unknown[] = []; ;) if (how === 'hoard') hoard.push(Array(10_000).fill(0.5));
  }

  @BatchTask(defineTask('batch', { schema: doubling }), { size: 3, maxAttempts: 1 })
  async batch(jobs: BatchJob<number>[]) {
    for (const job of jobs) if (job.payload === 2) job.fail(new Error('Not that one'));
    await jobs.at(-1)!.progress(jobs.map((job) => job.payload));
  }

  @BatchTask('slow-batch', { size: 2 })
  async slowBatch([first, second]: BatchJob[]) {
    await second.progress('begun');
    while (!first.signal.aborted);
    // Longer than a handler gets to react.
    await sleep(1100);
  }
}

@Injectable({ scope: Scope.REQUEST })
class Scoped {
  constructor(@Inject(REQUEST) private readonly job: JobContext) {}

  @Task('scoped', { cron: '0 0 1 1 *' })
  @UseInterceptors({ intercept: (_, next) => next.handle().pipe(map((id) => `own(${id})`)) })
  run() {
    return this.job.id;
  }
}

@Module({ providers: [Journal, Work, Scoped] })
export default class WorkModule {}

export const codecs = [moneyCodec];
