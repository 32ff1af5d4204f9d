import { gaveWayToLock, isBadData } from '../database/sql-errors.js';
import { backoffMs, pause } from '../support/deadline.js';
import { JobLostError } from '../support/errors.js';
import type { OutageLog } from '../support/outage-log.js';
import type { Attempt } from '../worker/attempts/attempt.js';
import { describe } from '../worker/attempts/report-outcome.js';

/**
 * Repeats a request until it has an answer, so that an outage neither reaches a workflow's method nor
 * costs an attempt. It rejects if the database refuses the data, or the attempt has been told to stop,
 * which the heartbeat does for one that has lost its job.
 */
export async function persist<Answer>(
  attempt: Attempt,
  outage: OutageLog,
  request: () => Promise<Answer | undefined>,
): Promise<Answer> {
  for (let tries = 1; ; tries++) {
    if (attempt.abortReason) throw attempt.abortReason;
    try {
      const answer = await request();
      outage.succeeded();
      if (answer !== undefined) return answer;
    } catch (error) {
      if (isBadData(error)) throw error;
      if (!gaveWayToLock(error)) outage.failed(error);
    }
    if (attempt.completesItself || attempt.phase === 'ended')
      throw new JobLostError(`${describe(attempt)} has ended, so it records no more steps`);
    if (tries > 1) await pause(backoffMs(tries, 2, 1000), attempt.signal);
  }
}
