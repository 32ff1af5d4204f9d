import type { Command } from './command.js';
import { table } from './format.js';

const COMMON_FLAGS = [
  ['--url <url>', 'The database. Default: DATABASE_URL'],
  ['--schema <name>', "The queue's schema. Default: pgqueue"],
  ['--json', 'Print JSON'],
  ['--help', 'Print this help'],
];

/** The help for `pg-queue` as a whole. */
export function overallHelp(commands: ReadonlyMap<string, Command>): string[] {
  const rows = [...commands].map(([name, { usage = '', summary }]) => [
    `${name} ${usage}`,
    summary,
  ]);
  return [
    'Usage: pg-queue <command> [flags]',
    '',
    ...table(['Commands:', ''], rows.map(indent)),
    '',
    ...table(['Flags:', ''], [...COMMON_FLAGS, ['--version', 'Print the version']].map(indent)),
    '',
    'Exit codes: 0 done, 1 failed or found a problem, 2 wrong usage.',
  ];
}

/** The help for one command. */
export function commandHelp(name: string, { usage, summary, flags = {} }: Command): string[] {
  const own = Object.entries(flags).map(([flag, text]) => [`--${flag} <value>`, text]);
  return [
    `Usage: pg-queue ${name}${usage ? ` ${usage}` : ''} [flags]`,
    '',
    summary,
    '',
    ...table(['Flags:', ''], [...own, ...COMMON_FLAGS].map(indent)),
  ];
}

function indent([first, second]: string[]): string[] {
  return [`  ${first}`, second];
}
