import 'reflect-metadata';
import { Injectable, Module } from '@nestjs/common';
import type { INestApplicationContext, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';
// The build is what users run. It is imported by path because this folder is a package of its own.
import { PgQueueModule, QueueService, Task } from '../../../dist/esm/pg-queue/src/index.js';
import type { JobContext } from '../../../dist/esm/pg-queue/src/index.js';
import { appDatabase, CONCURRENCY } from './adapter.js';
import type { Adapter, Address, Payload, WorkerPlan } from './adapter.js';

type QueueOptions = Parameters<typeof PgQueueModule.forRoot>[0];

function boot(
  { url, schema }: Address,
  options: QueueOptions,
  providers: Type[] = [],
): Promise<INestApplicationContext> {
  @Module({
    imports: [
      TypeOrmModule.forRoot(appDatabase(url)),
      PgQueueModule.forRoot({ schema, ...options }),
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

/** nest-pg-queue in a Nest application, at its defaults apart from the worker's concurrency. */
export const nestPgQueue: Adapter = {
  async openProducer(address) {
    const app = await boot(address, { worker: false });
    const queue = app.get(QueueService);
    return {
      enqueue: ({ task, payload, group }) => queue.enqueue(task, payload, { group }),
      enqueueMany: (jobs) => queue.enqueueMany(jobs),
      enqueueIn: (transaction, { task, payload }) => queue.enqueue(task, payload, { transaction }),
      dataSource: app.get(DataSource),
      close: () => app.close(),
    };
  },

  startWorker: (address, plan) =>
    boot(
      address,
      {
        worker: { concurrency: plan.slots ?? CONCURRENCY },
        retention: { completed: plan.retention },
      },
      plan.tasks.map((task) => handlerOf(task, plan)),
    ),
};
