// Copied into each consumer's src/, so that all run the same code.
import 'reflect-metadata';
import { type INestApplication, Injectable, Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  defineTask,
  type JobContext,
  JobsRepository,
  PgQueueModule,
  QueueService,
  Task,
} from 'nest-pg-queue';
import { PgQueueDashboardModule } from 'nest-pg-queue/dashboard';
import { QueueTester } from 'nest-pg-queue/testing';
import { deepEqual, equal, match, ok, rejects } from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { DataSource } from 'typeorm';

const Greet = defineTask<{ name: string; at: Date }, string>('greet');

@Injectable()
class Greeter {
  @Task(Greet)
  async greet({ name, at }: { name: string; at: Date }, job: JobContext) {
    return `Hello, ${name}, in ${at.getUTCFullYear()}, on attempt ${job.attempt}`;
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL }),
    // Polling is too slow to help, so the job runs only if the commit wakes the worker.
    PgQueueModule.forRoot({ worker: { pollInterval: '10m' } }),
    PgQueueDashboardModule.register({ authorize: () => true }),
  ],
  providers: [Greeter],
})
export class AppModule {}

/** Never called: it fails to compile if the package's types have decayed to `any`. */
export function enqueueWrongPayload(queue: QueueService) {
  // @ts-expect-error The name must be a string.
  return queue.enqueue(Greet, { name: 1, at: new Date() });
}

/** Rolls one job back and commits another, and then tries the other entry points. */
export async function runJob(app: INestApplication) {
  await app.listen(0, '127.0.0.1');
  const [db, queue, jobs] = [app.get(DataSource), app.get(QueueService), app.get(JobsRepository)];
  const payload = { name: 'world', at: new Date(0) };

  let rolledBackId = '';
  await rejects(
    db.transaction(async (transaction) => {
      rolledBackId = (await queue.enqueue(Greet, payload, { transaction })).id;
      throw new Error('roll back');
    }),
    /roll back/,
  );
  equal(await jobs.findById(rolledBackId), null);

  const { id } = await db.transaction((transaction) =>
    queue.enqueue(Greet, payload, { transaction }),
  );
  const deadline = Date.now() + 10_000;
  let job = await jobs.findById(id);
  while (!job?.finishedAt && Date.now() < deadline) {
    await setTimeout(25);
    job = await jobs.findById(id);
  }
  deepEqual([job?.state, job?.result], ['completed', 'Hello, world, in 1970, on attempt 1']);

  const later = await queue.enqueue(Greet, payload, { delay: '1h' });
  await new QueueTester(app).drain({ includeScheduled: true });
  equal(await queue.waitFor(later), job?.result);

  const page = await fetch(`${await app.getUrl()}/queue`);
  const html = await page.text();
  match(html, /greet/);
  const policy = page.headers.get('content-security-policy');
  for (const [tag, content] of [
    ['script', /Idiomorph.*Disconnected/s],
    ['style', /:root.*\.badge.*max-width/s],
  ] as const) {
    const text = new RegExp(`<${tag}>(.*?)</${tag}>`, 's').exec(html)?.[1] ?? '';
    match(text, content);
    const hash = createHash('sha256').update(text).digest('base64');
    ok(policy?.includes(`${tag}-src 'sha256-${hash}'`), `The policy does not admit the ${tag}.`);
  }
}
