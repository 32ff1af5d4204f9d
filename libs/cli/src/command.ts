import type { INestApplicationContext } from '@nestjs/common';
import { parseExactJson } from '../../pg-queue/src/internal.js';
import type { SchemaNames } from '../../pg-queue/src/internal.js';

/** The command line is wrong. */
export class UsageError extends Error {}

/** What a command is given. */
export interface Invocation {
  args: string[];
  flags: Record<string, string | undefined>;
  names: SchemaNames;
  /** Tells the user something on standard error. */
  warn(message: string): void;
  /** Throws if no URL was given. */
  url(): string;
  /** Starts the queue without a worker. It is closed when the command ends. */
  connect(migrations?: 'run' | 'verify'): Promise<INestApplicationContext>;
}

/** What a command found or did. */
export interface Result {
  /** For `--json`. */
  data: unknown;
  /** For people. */
  lines: string[];
  /** Makes the exit code 1. */
  failed?: boolean;
}

/** One subcommand of `pg-queue`. */
export interface Command {
  summary: string;
  /** Its arguments, as the help shows them. */
  usage?: string;
  /** The fewest and the most arguments. Default: none. */
  arity?: [number, number];
  /** The help for each of its flags, which all take a value. */
  flags?: Record<string, string>;
  run(invocation: Invocation): Promise<Result>;
}

/** Reads a flag as a number. Anything else stays text, for the queue to refuse by name. */
export function numeric(text: string | undefined): number | undefined {
  return (text !== undefined && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text) as
    number | undefined;
}

/** Reads an argument or flag as JSON. */
export function parseJson(name: string, text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : parseExactJson(text);
  } catch (error) {
    throw new UsageError(`${name} is not valid JSON: ${(error as Error).message}`);
  }
}
