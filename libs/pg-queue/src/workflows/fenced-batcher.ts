import { gaveWayToLock, isBadData } from '../database/sql-errors.js';
import { Batcher } from '../support/batcher.js';
import { backoffMs, pause } from '../support/deadline.js';
import { JobLostError } from '../support/errors.js';
import { writeHalving } from '../support/halving.js';
import { OutageLog } from '../support/outage-log.js';
import type { Attempt } from '../worker/attempts/attempt.js';
import { describe } from '../worker/attempts/report-outcome.js';

/** One workflow's part in a statement. */
export interface Request<Entry> {
  attempt: Attempt;
  entry: Entry;
}

interface Call<Entry, Answer> extends Request<Entry> {
  bytes: number;
  resolve(answer: Answer | undefined): void;
  reject(error: unknown): void;
}

/** Gives an answer for each request, or undefined for one whose job was locked or is no longer its own. */
type Ask<Entry, Answer> = (requests: Request<Entry>[]) => Promise<(Answer | undefined)[]>;

/**
 * Shares a statement among workflows. A request is repeated until it is answered, or its attempt has
 * been told to stop, which the heartbeat does for one that has lost its job.
 */
export class FencedBatcher<Entry, Answer> {
  private readonly outage: OutageLog;
  private readonly batcher = new Batcher<Call<Entry, Answer>>((calls) => this.write(calls), {
    maxItems: 500,
    maxBytes: 4 * 1024 * 1024,
    bytesOf: ({ bytes }) => bytes,
  });

  constructor(
    activity: string,
    private readonly ask: Ask<Entry, Answer>,
  ) {
    this.outage = new OutageLog(activity);
  }

  /** Rejects if the database refuses the entry's data, or the attempt cannot go on. */
  async request(attempt: Attempt, entry: Entry, bytes = 0): Promise<Answer> {
    for (let tries = 1; ; tries++) {
      if (attempt.abortReason) throw attempt.abortReason;
      const answer = await new Promise<Answer | undefined>((resolve, reject) =>
        this.batcher.add({ attempt, entry, bytes, resolve, reject }),
      );
      if (answer !== undefined) return answer;
      if (attempt.completesItself || attempt.phase === 'ended')
        throw new JobLostError(`${describe(attempt)} has ended, so it records no more steps`);
      if (tries > 1) await pause(backoffMs(tries, 2, 1000), attempt.signal);
    }
  }

  private write(calls: Call<Entry, Answer>[]): Promise<void> {
    return writeHalving(
      calls,
      async (part) => {
        const answers = await this.ask(part);
        this.outage.succeeded();
        part.forEach((call, index) => call.resolve(answers[index]));
      },
      {
        mayBeOneItem: isBadData,
        onFailure: (part, error) => {
          if (isBadData(error)) return part[0].reject(error);
          if (!gaveWayToLock(error)) this.outage.failed(error);
          for (const call of part) call.resolve(undefined);
        },
      },
    );
  }
}
