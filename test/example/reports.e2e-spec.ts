import { NestFactory } from '@nestjs/core';
import { PgQueueModule, QueueService } from 'nest-pg-queue';
import { ReportsModule } from '../../src/reports/reports.module.js';
import { rootModule } from '../support/queue-app.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** The example's routes, in an app that runs no jobs itself. */
async function serve() {
  const queue = PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, worker: false });
  const app = await NestFactory.create(rootModule({ imports: [queue, ReportsModule] }), {
    logger: bed.logger,
    abortOnError: false,
  });
  bed.defer(() => app.close());
  await app.listen(0, '127.0.0.1');
  const origin = await app.getUrl();
  const post = (body?: object) =>
    fetch(`${origin}/reports`, {
      method: 'POST',
      ...(body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }),
    });
  return { app, origin, post };
}

describe("the example's reports", () => {
  it('can be followed live while another app builds them', async () => {
    const { origin, post } = await serve();
    const { events } = (await (await post({ pages: 4 })).json()) as any;
    const response = await fetch(origin + events);

    await bed.start([], {}, { imports: [ReportsModule] });

    const changes = [...(await response.text()).matchAll(/^data: (.*)$/gm)].map(([, json]) =>
      JSON.parse(json),
    );
    expect(changes).toContainEqual({
      state: 'running',
      progress: { page: expect.any(Number), pages: 4 },
    });
    expect(changes.at(-1)).toMatchObject({
      state: 'completed',
      result: { summary: 'A report of 4 pages' },
    });
  });

  it('let the app close while one is followed', async () => {
    const { app, origin, post } = await serve();
    const { events } = (await (await post()).json()) as any;
    const reader = (await fetch(origin + events)).body!.getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toContain('"state":"pending"');

    await app.close();

    expect((await reader.read()).done).toBe(true);
    expect(bed.logs).toEqual([]);
  });

  it('refuse a bad body, and show no other job', async () => {
    const { app, origin, post } = await serve();
    const other = await app.get(QueueService).enqueue('other');

    expect((await post({ pages: 0 })).status).toBe(400);
    for (const id of [other.id, '999', 'abc']) {
      expect((await fetch(`${origin}/reports/${id}/events`)).status).toBe(404);
    }
  });
});
