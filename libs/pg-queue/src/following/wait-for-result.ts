import { Observable, lastValueFrom, takeUntil } from 'rxjs';
import type { Job } from '../jobs/job.js';
import { explain } from '../jobs/stored-error.js';
import { checkKeys, checkSignal, optional } from '../support/checks.js';
import { after } from '../support/deadline.js';
import { toWaitMs } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { JobCancelledError, JobFailedError, WaitTimeoutError } from '../support/errors.js';
import { printable, show } from '../support/text.js';

/** When `waitFor` gives up. Neither option affects the job itself. */
export interface WaitOptions {
  timeout?: Duration;
  signal?: AbortSignal;
}

/** Gives the result of a watched job, or rejects with why there is none. */
export async function waitForResult(job$: Observable<Job>, options: WaitOptions): Promise<unknown> {
  checkKeys('the options of waitFor', options, ['timeout', 'signal']);

  const { id, task, state, result, errors } = await lastValueFrom(
    job$.pipe(takeUntil(givingUp(options, 'The job did not end'))),
  );
  if (state === 'completed') return result;
  const job = `Job ${id} of task ${show(task)}`;
  if (state === 'cancelled') throw new JobCancelledError(`${job} was cancelled`);
  const cause = errors.at(-1);
  throw new JobFailedError(`${job} failed: ${printable(cause ? explain(cause) : '')}`, { cause });
}

/** Checks when to give up, and fails then. `failure` begins the message of a timeout. */
export function givingUp(options: WaitOptions, failure: string): Observable<never> {
  const timeoutMs = optional(toWaitMs, 'timeout', options.timeout);
  const signal = optional(checkSignal, 'signal', options.signal);
  signal?.throwIfAborted();
  return new Observable((subscriber) => {
    const onAbort = (): void => subscriber.error(signal?.reason);
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    subscriber.add(() => signal?.removeEventListener('abort', onAbort));
    if (timeoutMs === undefined) return;
    subscriber.add(
      after(timeoutMs, () =>
        subscriber.error(new WaitTimeoutError(`${failure} within ${timeoutMs} ms`)),
      ),
    );
  });
}
