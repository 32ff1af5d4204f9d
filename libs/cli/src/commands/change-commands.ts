import { JobsRepository, QueueService } from '../../../pg-queue/src/index.js';
import type { EnqueueOptions } from '../../../pg-queue/src/index.js';
import { show } from '../../../pg-queue/src/internal.js';
import { UsageError, numeric, parseJson } from '../command.js';
import type { Command } from '../command.js';
import { FILTER_FLAGS, toFilter } from '../filter-flags.js';
import { parseDate } from '../parse-date.js';

/** `pg-queue enqueue` */
export const enqueue: Command = {
  summary: 'Add a job, and print its id',
  usage: '<task> [json]',
  arity: [1, 2],
  flags: {
    delay: 'How long it waits, such as 30s',
    'run-at': 'When it runs, in ISO 8601, such as 2030-01-31T09:00:00Z',
    priority: 'Higher runs first. Write a negative one as --priority=-1',
    'max-attempts': 'How often it is tried',
    group: 'Its group',
    unique: 'Its unique key',
    metadata: 'Its metadata, as a JSON object',
  },
  async run({ connect, flags, warn, args: [task, json] }) {
    const runAt = flags['run-at'];
    const payload = parseJson('The payload', json);
    const options: EnqueueOptions = {
      delay: numeric(flags.delay),
      runAt: runAt === undefined ? undefined : parseDate('--run-at', runAt, warn),
      priority: numeric(flags.priority),
      maxAttempts: numeric(flags['max-attempts']),
      group: flags.group,
      unique: flags.unique,
      metadata: parseJson('--metadata', flags.metadata) as EnqueueOptions['metadata'],
    };
    const ref = await (await connect()).get(QueueService).enqueue(task, payload, options);
    return { data: ref, lines: [ref.id] };
  },
};

/** `pg-queue retry` */
export const retry = changeJobs('retry', 'Run failed or cancelled jobs again');

/** `pg-queue cancel` */
export const cancel = changeJobs('cancel', 'Cancel pending or running jobs');

/** A filter may match nothing, but a job that is named by id must change, or the command fails. */
function changeJobs(verb: 'retry' | 'cancel', summary: string): Command {
  return {
    summary: `${summary}, by id or by filter`,
    usage: '[id...]',
    arity: [0, Infinity],
    flags: FILTER_FLAGS,
    async run({ connect, flags, args: ids }) {
      const filter = toFilter(flags);
      const filtered = Object.keys(filter).length > 0;
      if (filtered === ids.length > 0)
        throw new UsageError(`${verb} takes either ids or a filter, such as --task`);
      const app = await connect();
      const unchanged: string[] = [];
      for (const id of ids) if (!(await app.get(QueueService)[verb](id))) unchanged.push(id);
      const changed = filtered
        ? await app.get(JobsRepository)[`${verb}Many`](filter)
        : ids.length - unchanged.length;
      return {
        data: { changed, unchanged },
        lines: [
          `Changed: ${changed}`,
          ...unchanged.map(
            (id) => `Cannot ${verb} job ${show(id)}: it is missing or in another state`,
          ),
        ],
        failed: unchanged.length > 0,
      };
    },
  };
}
