import { QueueService } from '../../../pg-queue/src/index.js';
import {
  Controls,
  LIMIT_KEYS,
  checkInteger,
  limitText,
  limitsInCode,
  parseLimit,
  show,
  toScope,
} from '../../../pg-queue/src/internal.js';
import type { Control, Limits, Scope } from '../../../pg-queue/src/internal.js';
import { UsageError, numeric } from '../command.js';
import type { Command, Invocation, Result } from '../command.js';
import { table } from '../format.js';

type NamedTarget = string | { pool: string } | { task: string; group: string };

const LIMIT_FLAGS = {
  concurrency: 'concurrency',
  globalConcurrency: 'global-concurrency',
  rateLimit: 'rate-limit',
} as const;

const TAKES_TARGET = {
  usage: '[task]',
  arity: [0, 1],
  flags: { pool: 'A pool, in place of a task', group: 'Only this group of the task' },
} satisfies Partial<Command>;

/** `pg-queue pause` */
export const pause = switchTarget(
  'pause',
  'Stop every process from starting the jobs of a task, pool or group',
);

/** `pg-queue resume` */
export const resume = switchTarget('resume', 'Let paused jobs start again');

/** `pg-queue limits` */
export const limits: Command = {
  summary: 'List pools, tasks and groups, with their limits and pauses',
  flags: { groups: 'How many paused or limited groups to list. Default: 1000' },
  async run({ connect, flags, warn }) {
    const most = checkInteger('--groups', numeric(flags.groups) ?? 1000, 0);
    const controls = await (await connect()).get(Controls).list(most + 1);
    if (controls.filter(({ task, group }) => task && group).length > most) {
      controls.pop();
      warn(`Only the first ${most} groups are listed. Raise --groups for more.`);
    }
    return listing(controls, controls);
  },
};

/** `pg-queue set-limits` */
export const setLimits: Command = {
  ...TAKES_TARGET,
  summary: "Override the code's limits for a task, pool or group",
  flags: {
    ...TAKES_TARGET.flags,
    concurrency: 'Handlers at once in each process. Each of these takes "default" for the code\'s',
    'global-concurrency': 'Jobs at once across all processes',
    'rate-limit': 'Starts in a window, such as 100/1m',
  },
  async run(invocation) {
    const target = targetOf('set-limits', invocation);
    const changes = LIMIT_KEYS.flatMap((key) => {
      const text = invocation.flags[LIMIT_FLAGS[key]];
      if (text === undefined) return [];
      return [[key, text === 'default' ? null : parseLimit(key, `--${LIMIT_FLAGS[key]}`, text)]];
    });
    if (changes.length === 0)
      throw new UsageError('set-limits takes --concurrency, --global-concurrency or --rate-limit');
    return changeLimits(invocation, target, Object.fromEntries(changes) as Limits);
  },
};

/** `pg-queue clear-limits` */
export const clearLimits: Command = {
  ...TAKES_TARGET,
  summary: "Go back to the code's limits for a task, pool or group",
  run: async (invocation) => changeLimits(invocation, targetOf('clear-limits', invocation), null),
};

function switchTarget(verb: 'pause' | 'resume', summary: string): Command {
  return {
    ...TAKES_TARGET,
    summary,
    async run(invocation) {
      const target = targetOf(verb, invocation);
      const app = await invocation.connect();
      await app.get(QueueService)[verb](target);
      warnIfUnknown(invocation, toScope(target), await app.get(Controls).list(0));
      return {
        data: {
          ...(typeof target === 'string' ? { task: target } : target),
          paused: verb === 'pause',
        },
        lines: [`${titleOf(target)} is ${verb}d.`],
      };
    },
  };
}

function targetOf(command: string, { args, flags: { pool, group } }: Invocation): NamedTarget {
  const task = args.at(0);
  if (pool === undefined && task !== undefined) return group === undefined ? task : { task, group };
  if (pool !== undefined && task === undefined && group === undefined) return { pool };
  throw new UsageError(`${command} takes <task>, <task> --group <group>, or --pool <pool>`);
}

function titleOf(target: NamedTarget): string {
  if (typeof target === 'string') return `Task ${show(target)}`;
  if ('pool' in target) return `Pool ${show(target.pool)}`;
  return `Group ${show(target.group)} of task ${show(target.task)}`;
}

/** A task may be named before it is deployed, but more often the name is misspelt. */
function warnIfUnknown({ warn }: Invocation, scope: Scope, all: Control[]): void {
  if (scope.task && !all.some(({ task, declared }) => task === scope.task && declared))
    warn(`No worker has declared a task ${show(scope.task)}. Check its name.`);
}

/** Prints how the target then stands. */
async function changeLimits(
  invocation: Invocation,
  target: NamedTarget,
  changes: Limits | null,
): Promise<Result> {
  const scope = toScope(target);
  const controls = (await invocation.connect()).get(Controls);
  await controls.setLimits(target, changes);
  const all = await controls.list(0, scope);
  warnIfUnknown(invocation, scope, all);
  const own = all.find(({ task, group }) => task === scope.task && group === scope.group);
  const blank = { ...scope, paused: false, pool: null, declared: null, overrides: {} };
  const { data, lines } = listing([own ?? blank], all);
  return { data: data[0], lines };
}

function listing(shown: Control[], all: Control[]): Result & { data: object[] } {
  const data = shown.map((control) => ({
    kind: control.task ? (control.group ? 'group' : 'task') : 'pool',
    pool: control.task ? control.pool : control.group,
    task: control.task || null,
    group: (control.task && control.group) || null,
    paused: control.paused,
    code: { ...limitsInCode(all, control), perGroup: control.declared?.perGroup },
    overrides: control.overrides,
  }));
  const rows = data.map(({ kind, pool, task, group, paused, code, overrides }) => [
    kind,
    ...[pool, task, group].map((name) => name ?? '-'),
    ...LIMIT_KEYS.map((key) => {
      const [inCode, set] = [limitText(code[key]), limitText(overrides[key])];
      return set ? `${set} (code: ${inCode ?? 'none'})` : (inCode ?? '-');
    }),
    paused ? 'yes' : 'no',
  ]);
  const headings = ['kind', 'pool', 'task', 'group', ...Object.values(LIMIT_FLAGS), 'paused'];
  return { data, lines: table(headings, rows) };
}
