// The app whose database the fixtures hold: the release ran it first, and today's code goes on.
import type { PgQueueOptions, TaskOptions } from 'nest-pg-queue';
import { handler } from '../../support/queue-app.js';

/** The schema's name in a dump. */
export const DUMPED_SCHEMA = 'released_queue';

class Money {
  constructor(readonly cents: bigint) {}
}

export const OPTIONS: PgQueueOptions = {
  codecs: [
    {
      name: 'money',
      type: Money,
      encode: (money: Money) => money.cents,
      decode: (cents: bigint) => new Money(cents),
    },
  ],
};

/** One of each kind of value that a job can hold. */
export const RICH = {
  plain: { list: [1, 2.5, null, true], text: `"it's" \\ 5 € 🙂` },
  unstorableText: 'nul \0, lone \ud800',
  lookalike: { $pgq: 'Date', value: 'not a date' },
  numbers: [NaN, Infinity, -Infinity, -0, 2 ** 53, 2 ** 63, 1e21, 1e300, 5e-324],
  big: 2n ** 70n,
  missing: undefined,
  date: new Date('2001-02-03T04:05:06.007Z'),
  buffer: Buffer.from([0, 255]),
  bytes: new Uint8Array([1, 2]),
  map: new Map([[1n, new Set(['a'])]]),
  pattern: /a.b/giu,
  url: new URL('https://example.com/a?b=c'),
  money: new Money(1999n),
};

const TASKS = {
  succeeds: {},
  fails: { maxAttempts: 1 },
  'backs-off': { backoff: { initial: '1h', max: '1h' } },
  waits: {},
  keyed: {},
  paused: {},
  running: { maxAttempts: 1 },
  exclusive: { globalConcurrency: 1 },
  ordered: { perGroup: { ordered: true } },
  'one-per-group': { perGroup: { concurrency: 1 } },
  rated: { rateLimit: { limit: 2, per: '1h' } },
  'rated-per-group': { perGroup: { rateLimit: { limit: 1, per: '1h' } } },
  ticks: { cron: { expression: '* * * * * *', payload: 'from code' } },
  yearly: { cron: { expression: '30 2 1 7 *', timeZone: 'Europe/Berlin', catchUp: 'all' } },
  digest: {},
} satisfies Record<string, TaskOptions>;

export type TaskName = keyof typeof TASKS;
export const TASK_NAMES = Object.keys(TASKS) as TaskName[];

/** Providers for these tasks, with the app's options. */
export function handlers(runs: Partial<Record<TaskName, Parameters<typeof handler>[1]>>) {
  return Object.entries(runs).map(([task, run]) => handler(task, run, TASKS[task as TaskName]));
}
