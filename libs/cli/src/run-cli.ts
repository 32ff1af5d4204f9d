import { parseArgs } from 'node:util';
import type { INestApplicationContext } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { InvalidOptionError, PgQueueModule } from '../../pg-queue/src/index.js';
import {
  DEFAULT_SCHEMA,
  SchemaNames,
  printable,
  reasonOf,
  show,
} from '../../pg-queue/src/internal.js';
import { UsageError } from './command.js';
import type { Command, Invocation, Result } from './command.js';
import { cancel, deleteJobs, enqueue, retry, runNow, update } from './commands/change-commands.js';
import { clearLimits, limits, pause, resume, setLimits } from './commands/control-commands.js';
import { doctor } from './commands/doctor.js';
import { jobs, stats } from './commands/read-commands.js';
import { runSchedule, schedules } from './commands/schedule-commands.js';
import { migrate, sql } from './commands/schema-commands.js';
import { send } from './commands/send.js';
import { showJob } from './commands/show.js';
import { workers } from './commands/workers.js';
import { jsonLines } from './format.js';
import { commandHelp, overallHelp } from './help.js';
import { packageVersion } from './version.js';

const COMMANDS = new Map<string, Command>(
  Object.entries({
    migrate,
    sql,
    stats,
    jobs,
    show: showJob,
    enqueue,
    send,
    update,
    retry,
    'run-now': runNow,
    cancel,
    delete: deleteJobs,
    pause,
    resume,
    limits,
    'set-limits': setLimits,
    'clear-limits': clearLimits,
    schedules,
    'run-schedule': runSchedule,
    workers,
    doctor,
  }),
);

type Environment = Record<string, string | undefined>;

interface CommandLine {
  name: string | undefined;
  args: string[];
  flags: Record<string, string | undefined>;
  json: boolean;
  help: boolean;
  version: boolean;
}

/** Runs `pg-queue`, and gives its exit code. */
export async function runCli(
  argv: string[],
  env: Environment,
  out: Pick<Console, 'log' | 'error'>,
): Promise<number> {
  // Job text is other people's, and must not drive the terminal.
  const text = (lines: string[]): string => lines.map(printable).join('\n');
  try {
    const line = parse(argv);
    const warn = (message: string): void => out.error(text([`pg-queue: ${message}`]));
    const { data, lines, failed } = await execute(line, env, warn);
    out.log(text(line.json && !line.help ? jsonLines(data) : lines));
    return failed ? 1 : 0;
  } catch (error) {
    const misused = error instanceof UsageError || error instanceof InvalidOptionError;
    // That option is the command's own choice, so its name would only mislead.
    const message = ((error as Error).message || reasonOf(error)).replace(
      "migrations is 'verify'",
      'only "pg-queue migrate" changes it',
    );
    out.error(
      text([...`pg-queue: ${message}`.split('\n'), ...(misused ? ['See pg-queue --help.'] : [])]),
    );
    return misused ? 2 : 1;
  }
}

function parse(argv: string[]): CommandLine {
  const withValue = [
    'url',
    'schema',
    ...[...COMMANDS.values()].flatMap(({ flags = {} }) => Object.keys(flags)),
  ];
  try {
    const { values, positionals, tokens } = parseArgs({
      args: argv,
      tokens: true,
      allowPositionals: true,
      options: {
        ...Object.fromEntries(withValue.map((flag) => [flag, { type: 'string' }])),
        json: { type: 'boolean' },
        help: { type: 'boolean', short: 'h' },
        version: { type: 'boolean' },
      },
    });
    const { json = false, help = false, version = false, ...flags } = values;
    for (const token of tokens) {
      // The last value wins. That suits a script's --url or --schema, but would drop part of a filter.
      if (token.kind !== 'option' || ['url', 'schema'].includes(token.name)) continue;
      if (token.value !== (flags as CommandLine['flags'])[token.name]) {
        throw new UsageError(`--${token.name} is given twice, but takes one value`);
      }
    }
    return { name: positionals[0], args: positionals.slice(1), flags, json, help, version };
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

async function execute(
  { name, args, flags, help, version }: CommandLine,
  env: Environment,
  warn: Invocation['warn'],
): Promise<Result> {
  if (version) {
    const installed = packageVersion();
    return { data: { version: installed }, lines: [installed] };
  }
  if (name === undefined) return { data: null, lines: requireHelp(help) };
  const command = COMMANDS.get(name);
  if (!command) throw new UsageError(`There is no command ${show(name)}`);
  if (help) return { data: null, lines: commandHelp(name, command) };
  checkUsage(name, command, args, flags);

  const names = new SchemaNames(flags.schema ?? DEFAULT_SCHEMA);
  const url = (): string => {
    const given = flags.url ?? env.DATABASE_URL;
    if (!given) throw new UsageError('Name the database with --url or DATABASE_URL');
    return given;
  };
  let app: INestApplicationContext | undefined;
  const connect = async (
    migrations: 'run' | 'verify' = 'verify',
  ): Promise<INestApplicationContext> => {
    const queue = PgQueueModule.forRoot({
      connection: url(),
      schema: names.unquoted,
      migrations,
      worker: false,
    });
    return (app = await NestFactory.createApplicationContext(queue, {
      logger: false,
      abortOnError: false,
    }));
  };
  try {
    return await command.run({ args, flags, names, warn, url, connect });
  } finally {
    await app?.close();
  }
}

function requireHelp(asked: boolean): string[] {
  if (!asked) throw new UsageError(`Name a command: ${[...COMMANDS.keys()].join(', ')}`);
  return overallHelp(COMMANDS);
}

function checkUsage(
  name: string,
  command: Command,
  args: string[],
  flags: CommandLine['flags'],
): void {
  const [fewest, most] = command.arity ?? [0, 0];
  if (args.length < fewest || args.length > most) {
    throw new UsageError(`${name} takes ${command.usage ?? 'no arguments'}`);
  }
  const allowed = ['url', 'schema', ...Object.keys(command.flags ?? {})];
  const stray = Object.keys(flags).find((flag) => !allowed.includes(flag));
  if (stray) throw new UsageError(`${name} has no flag --${stray}`);
}
