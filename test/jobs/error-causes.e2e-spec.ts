import { BadRequestException } from '@nestjs/common';
import { FakeQueueService } from 'nest-pg-queue/testing';
import { startDashboard } from '../support/dashboard-app.js';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

function failedFetch() {
  const refused = Object.assign(new Error('connect refused'), { code: 'ECONNREFUSED', port: 81 });
  return new TypeError('fetch failed', { cause: new AggregateError([refused, 'no route']) });
}

const STORED = {
  name: 'TypeError',
  message: 'fetch failed',
  stack: expect.stringMatching(/Caused by: Error: connect refused\n +at /),
  cause: {
    name: 'AggregateError',
    errors: [
      { message: 'connect refused', code: 'ECONNREFUSED', details: { port: 81 } },
      { message: 'no route' },
    ],
  },
};
const EXPLAINED = /fetch failed.*connect refused.*ECONNREFUSED.*no route/;

describe('what explains an error', () => {
  it('is stored, logged and shown', async () => {
    const providers = [handler('a', () => Promise.reject(failedFetch()), { maxAttempts: 1 })];
    const { queue, jobs, shows } = await startDashboard(bed, { providers });
    const { id } = await queue.enqueue('a');

    await expect(queue.waitFor(id)).rejects.toMatchObject({
      message: expect.stringMatching(EXPLAINED),
      cause: STORED,
    });

    expect((await jobs.findById(id))!.errors).toMatchObject([STORED]);
    await eventually(() => expect(bed.logs).toContainEqual(expect.stringMatching(EXPLAINED)));
    await shows(`?view=job&id=${id}`, EXPLAINED);
    expect((await runCommand(bed, 'jobs')).out).toContain('connect refused');
    expect(JSON.parse((await runCommand(bed, 'show', id)).out).errors).toMatchObject([STORED]);
  });

  it('is kept by the fake queue', async () => {
    const queue = new FakeQueueService();
    const ref = await queue.enqueue('a');

    queue.fail(ref, failedFetch());

    await expect(queue.waitFor(ref)).rejects.toMatchObject({ cause: STORED });
  });

  it.each([
    [new BadRequestException(['email must be an email']), 'email must be an email'],
    [
      new Error('x', { cause: { status: 422, error: { message: 'card declined' } } }),
      /422.*card declined/,
    ],
    [new Error('x', { cause: { error: 'invalid_grant', pin: 'hunter2' } }), 'invalid_grant'],
    [new AggregateError([{ property: 'password', value: 'hunter2' }]), "property: 'password'"],
  ])('is found in plain data, of which nothing else is kept (%#)', async (thrown, explanation) => {
    const { queue } = await bed.start([
      handler('a', () => Promise.reject(thrown), { maxAttempts: 1 }),
    ]);

    const error: any = await queue.waitFor(await queue.enqueue('a')).catch((failure) => failure);

    expect(error.message).toMatch(explanation);
    expect(JSON.stringify([error.cause, bed.logs])).not.toContain('hunter2');
  });

  it('is bounded, and leaves out requests and credentials', async () => {
    const cycle = new Error('cycle');
    cycle.cause = new AggregateError([cycle], 'back');
    const huge = (cause?: unknown) => new Error('\0'.repeat(50_000), { cause });
    const config = { headers: { authorization: 'hunter2' }, password: 'hunter2' };
    const thrown = [
      cycle,
      Array.from({ length: 300 }).reduce(huge, undefined),
      new AggregateError(Array.from({ length: 300 }, () => huge(huge()))),
      Object.defineProperty(new Error('getter'), 'cause', { get: () => JSON.parse('') }),
      Object.assign(new Error(''), { config, token: 'hunter2', response: { status: 503, config } }),
      new Error('declined', { cause: { orderId: 7, config, ...config, url: 'x://a:hunter2@b' } }),
    ];
    const { queue, jobs } = await bed.start([
      handler('a', (index) => Promise.reject(thrown[index]), { maxAttempts: 1 }),
    ]);

    const refs = await queue.enqueueMany(thrown.map((_, payload) => ({ task: 'a', payload })));
    const failed = await Promise.all(refs.map((ref) => reaches(jobs, ref, 'failed')));

    const errors = failed.map((job) => job.errors[0]);
    expect(errors).toMatchObject([
      { cause: { message: 'back' } },
      { cause: { cause: { name: 'Error' } } },
      { details: { errorCount: 300 } },
      { message: 'getter' },
      { details: { status: 503 } },
      { cause: { message: '{ orderId: 7 }' } },
    ]);
    for (const error of errors) expect(JSON.stringify(error).length).toBeLessThan(20_000);
    expect(JSON.stringify([errors, bed.logs])).not.toContain('hunter2');
  });
});
