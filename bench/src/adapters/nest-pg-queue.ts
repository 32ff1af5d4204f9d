import 'reflect-metadata';
import { Injectable, Module } from '@nestjs/common';
import type {
  INestApplicationContext,
  ModuleMetadata,
  NestInterceptor,
  Type,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { tap } from 'rxjs';
import { DataSource } from 'typeorm';
// The build is what users run. It is imported by path because this folder is a package of its own.
import { PgQueueModule, QueueService, Task } from '../../../dist/esm/pg-queue/src/index.js';
import type { JobContext } from '../../../dist/esm/pg-queue/src/index.js';
import { appDatabase, CONCURRENCY, MAIN_TASK, PARENT_TASK } from './adapter.js';
import type { Adapter, Address, Payload, ThreadPlan, WorkerPlan } from './adapter.js';
import { stepsOf, WORKFLOWS } from './own-workflows.js';
import { WORKFLOW_CONCURRENCY } from './workflow-adapter.js';
import type { WorkflowAdapter } from './workflow-adapter.js';

type QueueOptions = Parameters<typeof PgQueueModule.forRoot>[0];

function boot(
  { url, schema }: Address,
  options: QueueOptions,
  { providers, imports = [] }: ModuleMetadata = {},
): Promise<INestApplicationContext> {
  @Module({
    imports: [
      TypeOrmModule.forRoot(appDatabase(url)),
      PgQueueModule.forRoot({ schema, ...options }),
      ...imports,
    ],
    providers,
  })
  class BenchModule {}

  return NestFactory.createApplicationContext(BenchModule, { logger: ['fatal', 'error', 'warn'] });
}

function handlerOf(task: string, { handle, limits }: WorkerPlan): Type {
  @Injectable()
  class Handler {
    @Task(task, { ...limits[task] })
    run(payload: Payload, job: JobContext): Promise<void> | void {
      return handle(payload, job.id);
    }
  }
  return Handler;
}

function providersOf(plan: WorkerPlan): Type[] {
  const handlers = plan.tasks.map((task) => handlerOf(task, plan));
  return plan.workflow ? [...handlers, WORKFLOWS[plan.workflow](plan)] : handlers;
}

async function bootWithThreads(
  address: Address,
  { count }: ThreadPlan,
  handle: WorkerPlan['handle'],
): Promise<INestApplicationContext> {
  // Only here, so that Piscina is not in the memory of other cases.
  const { PgQueueThreadsModule } = await import('../../../dist/esm/threads/src/index.js');
  const file = new URL('../threads/nest-pg-queue.js', import.meta.url);
  const observer: NestInterceptor<Payload> = {
    intercept: (context, next) =>
      next.handle().pipe(tap((result) => handle(result, context.getArgByIndex<JobContext>(1).id))),
  };
  const imports = [PgQueueThreadsModule.register({ file, threads: count })];
  return boot(address, { interceptors: [observer] }, { imports });
}

/** nest-pg-queue in a Nest application, at its defaults apart from the worker's concurrency. */
export const nestPgQueue: Adapter = {
  async openProducer(address) {
    const app = await boot(address, { worker: false });
    const queue = app.get(QueueService);
    return {
      enqueue: ({ task, payload, group }) => queue.enqueue(task, payload, { group }),
      enqueueMany: (jobs) => queue.enqueueMany(jobs),
      enqueueIn: (transaction, { task, payload }) => queue.enqueue(task, payload, { transaction }),
      fanOut: (parent) => queue.enqueue(PARENT_TASK, parent),
      dataSource: app.get(DataSource),
      close: () => app.close(),
    };
  },

  startWorker: (address, plan) =>
    plan.threads
      ? bootWithThreads(address, plan.threads, plan.handle)
      : boot(
          address,
          {
            worker: { concurrency: plan.slots ?? CONCURRENCY },
            retention: { completed: plan.retention },
          },
          { providers: providersOf(plan) },
        ),
};

/** The same application, starting workflows and running them. */
export const nestPgQueueWorkflows: WorkflowAdapter = async (address, work) => {
  const worker = { concurrency: WORKFLOW_CONCURRENCY };
  const app = await boot(address, { worker }, { providers: [stepsOf(work)] });
  const queue = app.get(QueueService);
  return { start: (input) => queue.enqueue(MAIN_TASK, input), close: () => app.close() };
};
