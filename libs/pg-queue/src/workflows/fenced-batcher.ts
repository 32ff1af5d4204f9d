import { isBadData } from '../database/sql-errors.js';
import { Batcher } from '../support/batcher.js';
import { writeHalving } from '../support/halving.js';
import { OutageLog } from '../support/outage-log.js';
import type { Attempt } from '../worker/attempts/attempt.js';
import { persist } from './persist.js';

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

/** Shares a statement among workflows. A request is repeated until it is answered. */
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
  request(attempt: Attempt, entry: Entry, bytes = 0): Promise<Answer> {
    return persist(
      attempt,
      this.outage,
      () =>
        new Promise<Answer | undefined>((resolve, reject) =>
          this.batcher.add({ attempt, entry, bytes, resolve, reject }),
        ),
    );
  }

  private write(calls: Call<Entry, Answer>[]): Promise<void> {
    return writeHalving(
      calls,
      async (part) => {
        const answers = await this.ask(part);
        part.forEach((call, index) => call.resolve(answers[index]));
      },
      {
        mayBeOneItem: isBadData,
        onFailure: (part, error) => part.forEach((call) => call.reject(error)),
      },
    );
  }
}
