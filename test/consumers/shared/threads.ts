import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { PgQueueModule, QueueService } from 'nest-pg-queue';
import { PgQueueThreadsModule } from 'nest-pg-queue/threads';
import { deepEqual, rejects } from 'node:assert/strict';

/** Runs jobs in a thread, and again in the one that replaces it. `file` is that of `hashing.ts`. */
export async function runInThreads(file: string | URL) {
  process.env.SALT = 'salted ';
  @Module({
    imports: [
      PgQueueModule.forRoot({ connection: process.env.DATABASE_URL }),
      PgQueueThreadsModule.register({ file, threads: 1 }),
    ],
  })
  class AppModule {}

  const options = { logger: false as const, abortOnError: false };
  const app = await NestFactory.createApplicationContext(AppModule, options);
  const queue = app.get(QueueService);
  const run = async (task: string, payload?: string) =>
    queue.waitFor(await queue.enqueue(task, payload), { timeout: '20s' });
  try {
    await rejects(run('hash', ''), /nothing to hash/);
    await rejects(run('loop'), /timed out/);
    const expected = { hash: 'salted text', isMainThread: false, isOneCopy: true };
    deepEqual({ ...((await run('hash', 'text')) as object) }, expected);
  } finally {
    await app.close();
  }
}
