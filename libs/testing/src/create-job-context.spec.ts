import { JobContext, JobLostError, defineTask } from 'nest-pg-queue';
import { createJobContext } from './create-job-context.js';

const transaction: any = {};

it('is a JobContext for a first attempt, unless told otherwise', () => {
  const job = createJobContext({ task: defineTask('mail'), maxAttempts: 3, payload: [1] });

  expect(job).toBeInstanceOf(JobContext);
  expect(job).toMatchObject({
    task: 'mail',
    attempt: 1,
    maxAttempts: 3,
    group: null,
    payload: [1],
  });
  expect(job.signal.aborted).toBe(false);
  expect(() => createJobContext({ attempts: 2 } as any)).toThrow(/Did you mean "attempt"/);
});

it('records what a handler does, even through destructured methods', async () => {
  const job = createJobContext();
  const { progress, completeIn, fail } = job;

  await progress(1);
  await progress(2);
  await completeIn(transaction, 'done');
  fail('No');

  expect(job).toMatchObject({
    progressReports: [1, 2],
    completions: [{ transaction, result: 'done' }],
    failures: ['No'],
  });
});

it('refuses completeIn once its signal has aborted, as a real job does', async () => {
  const job = createJobContext({ signal: AbortSignal.abort() });

  await expect(job.completeIn(transaction)).rejects.toThrow(JobLostError);
  expect(job.completions).toEqual([]);
});
