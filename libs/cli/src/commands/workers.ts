import { Database, liveWorkers } from '../../../pg-queue/src/internal.js';
import type { PoolUse } from '../../../pg-queue/src/internal.js';
import type { Command } from '../command.js';
import { age, table } from '../format.js';

const TASKS_SHOWN = 5;

/** `pg-queue workers` */
export const workers: Command = {
  summary: 'List the processes that take jobs, and how busy they are',
  async run({ connect }) {
    const live = await (await connect()).get(Database).run(liveWorkers, {});
    const rows = live.flatMap(({ host, pid, startedAt, silentMs, listening, pools, tasks }) => {
      const more = tasks.length > TASKS_SHOWN ? ` and ${tasks.length - TASKS_SHOWN} more` : '';
      // A process that only consumes has no pools, and one of release 0.1.0 reports none.
      const uses = pools?.length ? pools.map((pool) => useOf(pool, silentMs)) : [['-', '-', '-']];
      const about = [
        startedAt.toISOString(),
        `${age(Math.max(silentMs, 0))} ago`,
        listening ? 'yes' : 'no',
        tasks.slice(0, TASKS_SHOWN).join(', ') + more,
      ];
      return uses.map((use, place) => [
        `${host}:${pid}`,
        ...use,
        ...about.map((cell) => (place === 0 ? cell : '')),
      ]);
    });
    const headings = [
      'process',
      'pool',
      'busy',
      'longest run',
      'started',
      'heartbeat',
      'listening',
      'tasks',
    ];
    return { data: live, lines: table(headings, rows) };
  },
};

function useOf({ name, busy, slots, runs }: PoolUse, silentMs: number): string[] {
  const longest = runs.at(0);
  return [
    name ?? '-',
    `${busy}/${slots}`,
    longest ? `job ${longest.id} of ${longest.task}, ${age(longest.forMs + silentMs)}` : '-',
  ];
}
