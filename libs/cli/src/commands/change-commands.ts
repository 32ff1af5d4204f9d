import type { INestApplicationContext } from '@nestjs/common';
import { JobsRepository, QueueService } from '../../../pg-queue/src/index.js';
import type { EnqueueOptions, Job } from '../../../pg-queue/src/index.js';
import { JobChanger, show } from '../../../pg-queue/src/internal.js';
import type { CHANGES } from '../../../pg-queue/src/internal.js';
import { UsageError, numeric, parseJson } from '../command.js';
import type { Command, Invocation, Result } from '../command.js';
import { FILTER_FLAGS, toFilter } from '../filter-flags.js';
import { parseDate } from '../parse-date.js';

const ORDER_FLAGS = {
  delay: 'How long it waits, such as 30s',
  'run-at': 'When it runs, in ISO 8601, such as 2030-01-31T09:00:00Z',
  priority: 'Higher runs first. Write a negative one as --priority=-1',
};

/** `pg-queue enqueue` */
export const enqueue: Command = {
  summary: 'Add a job, and print its id',
  usage: '<task> [json]',
  arity: [1, 2],
  flags: {
    ...ORDER_FLAGS,
    'expire-in': 'Cancels it unless it starts within this time, such as 10m',
    'max-attempts': 'How often it is tried',
    group: 'Its group',
    unique: 'Its unique key',
    metadata: 'Its metadata, as a JSON object',
  },
  async run(invocation) {
    const { connect, flags, args } = invocation;
    const [task, json] = args;
    const payload = parseJson('The payload', json);
    const options: EnqueueOptions = {
      ...toOrder(invocation),
      expireIn: numeric(flags['expire-in']),
      maxAttempts: numeric(flags['max-attempts']),
      group: flags.group,
      unique: flags.unique,
      metadata: parseJson('--metadata', flags.metadata) as EnqueueOptions['metadata'],
    };
    const ref = await (await connect()).get(QueueService).enqueue(task, payload, options);
    return { data: ref, lines: [ref.id] };
  },
};

/** `pg-queue update` */
export const update: Command = {
  summary: 'Change a job that is pending, failed or cancelled',
  usage: '<id>',
  arity: [1, 1],
  flags: { payload: 'Its whole new payload, as JSON', ...ORDER_FLAGS },
  async run(invocation) {
    const [id] = invocation.args;
    const changes = {
      payload: parseJson('--payload', invocation.flags.payload),
      ...toOrder(invocation),
    };
    if (Object.values(changes).every((value) => value === undefined))
      throw new UsageError('update takes --payload, --priority, --delay or --run-at');
    const app = await invocation.connect();
    const changed = await app.get(QueueService).update(id, changes);
    return report(app, 'update', Number(changed), changed ? [] : [id]);
  },
};

/** `pg-queue retry` */
export const retry = changeJobs('retry', 'retry', 'Run failed or cancelled jobs again');

/** `pg-queue run-now` */
export const runNow = changeJobs('run-now', 'runNow', 'Make delayed or backing-off jobs due');

/** `pg-queue cancel` */
export const cancel = changeJobs('cancel', 'cancel', 'Cancel pending or running jobs');

/** `pg-queue delete` */
export const deleteJobs = changeJobs('delete', 'delete', 'Delete jobs that are not running');

function toOrder({
  flags,
  warn,
}: Invocation): Pick<EnqueueOptions, 'delay' | 'runAt' | 'priority'> {
  const runAt = flags['run-at'];
  return {
    delay: numeric(flags.delay),
    runAt: runAt === undefined ? undefined : parseDate('--run-at', runAt, warn),
    priority: numeric(flags.priority),
  };
}

function changeJobs(name: string, change: keyof typeof CHANGES, summary: string): Command {
  return {
    summary: `${summary}, by id or by filter`,
    usage: '[id...]',
    arity: [0, Infinity],
    flags: FILTER_FLAGS,
    async run(invocation) {
      const ids = invocation.args;
      const filter = toFilter(invocation);
      const filtered = Object.keys(filter).length > 0;
      if (filtered === ids.length > 0)
        throw new UsageError(`${name} takes either ids or a filter, such as --task`);
      const app = await invocation.connect();
      if (filtered)
        return report(app, name, await app.get(JobsRepository)[`${change}Many`](filter), []);
      const unchanged: string[] = [];
      for (const id of ids) if (!(await app.get(JobChanger).one(change, id))) unchanged.push(id);
      return report(app, name, ids.length - unchanged.length, unchanged);
    },
  };
}

/** A filter may match nothing, but a job that is named by id must change, or the command fails. */
async function report(
  app: INestApplicationContext,
  name: string,
  changed: number,
  unchanged: string[],
): Promise<Result> {
  const lines = [`Changed: ${changed}`];
  for (const id of unchanged) {
    const job = await app.get(JobsRepository).findById(id);
    lines.push(`Cannot ${name} job ${show(id)}: ${obstacleTo(name, job)}`);
  }
  return { data: { changed, unchanged }, lines, failed: unchanged.length > 0 };
}

function obstacleTo(command: string, job: Job | null): string {
  if (!job) return 'there is no such job';
  return command === 'run-now' && job.state === 'pending'
    ? 'it is pending, but neither delayed nor backing off'
    : `it is ${job.state}`;
}
