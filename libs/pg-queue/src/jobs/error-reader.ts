import { show, toStorable } from '../support/text.js';
import type { ErrorReport } from './job.js';

/** Errors also carry whole requests, queries and rows, so only these properties are kept. */
const DETAILS = [
  'status',
  'statusCode',
  'reason',
  'errno',
  'syscall',
  'hostname',
  'address',
  'port',
  'table',
  'column',
  'constraint',
  'hint',
];

/** What is kept of a cause that is plain data, beside its code, details and numeric ids. */
const EXPLAINS =
  /^(error(_?description|_?message)?|msg|title|detail|description|type|kind|field|property|param|(request|trace|correlation)_?id)$/i;
const NAMES_AN_ID = /(^id|_id|Id)$/;

const MAX_CAUSES = 10;
const MAX_MEMBERS = 5;

/** Reads one thrown value and the errors behind it, each of them once. */
export class ErrorReader {
  /** Those of the causes, outermost first. */
  readonly stacks: string[] = [];
  private readonly seen = new Set<unknown>();

  read(thrown: unknown): ErrorReport {
    const outermost = this.seen.add(thrown).size === 1;
    const [name, stack] = [property(thrown, 'name'), property(thrown, 'stack')];
    if (!outermost && typeof stack === 'string') this.stacks.push(stack);
    const report: ErrorReport = {
      name: toStorable(typeof name === 'string' ? name : 'Error', 200),
      message: toStorable(messageOf(thrown, outermost), outermost ? 2000 : 500),
    };
    const code = scalar(property(thrown, 'code'));
    if (code !== undefined) report.code = code;

    const details = detailsOf(thrown);
    const [cause] = this.readAll([causeOf(thrown)]);
    if (cause) report.cause = cause;
    const members = membersOf(thrown);
    const errors = this.readAll(members.slice(0, MAX_MEMBERS));
    if (errors.length > 0) report.errors = errors;
    if (errors.length < members.length) details.errorCount = members.length;
    if (Object.keys(details).length > 0) report.details = details;
    return report;
  }

  private readAll(causes: unknown[]): ErrorReport[] {
    return causes.flatMap((cause) => {
      if (cause === undefined || cause === null || typeof cause === 'function') return [];
      if (this.seen.has(cause) || this.seen.size > MAX_CAUSES) return [];
      try {
        return [this.read(cause)];
      } catch {
        return [{ name: 'Error', message: 'A value that cannot be read' }];
      }
    });
  }
}

function messageOf(thrown: unknown, outermost: boolean): string {
  if (typeof thrown === 'string') return thrown;
  const message = property(thrown, 'message');
  if (typeof message === 'string' && message) return message;
  if (typeof property(thrown, 'stack') === 'string') return '(no message)';
  if (outermost || typeof thrown !== 'object') return show(thrown);
  const harmless = Object.entries(thrown as object).filter(([key, value]) =>
    typeof value === 'string'
      ? EXPLAINS.test(key)
      : Number.isFinite(value) && NAMES_AN_ID.test(key),
  );
  return harmless.length > 0 ? show(Object.fromEntries(harmless.slice(0, 20))) : '(no message)';
}

/** Libraries that are older than `cause` have names of their own for it, and APIs nest an `error`. */
function causeOf(thrown: unknown): unknown {
  const keys = ['cause', 'originalError', 'original'];
  const cause = keys.map((key) => property(thrown, key)).find((value) => value !== undefined);
  const nested = isSuppression(thrown) ? undefined : property(thrown, 'error');
  // As text, it may be a whole response.
  return cause ?? (typeof nested === 'object' ? nested : undefined);
}

function membersOf(thrown: unknown): unknown[] {
  if (isSuppression(thrown)) return [property(thrown, 'error'), property(thrown, 'suppressed')];
  // Nest's exceptions keep a list of messages in their response, which may itself be the cause.
  const messages = property(property(thrown, 'response') ?? thrown, 'message');
  return [property(thrown, 'errors'), messages, thrown].find(Array.isArray) ?? [];
}

function isSuppression(thrown: unknown): boolean {
  return property(thrown, 'name') === 'SuppressedError';
}

function detailsOf(thrown: unknown): Record<string, string | number> {
  const details: Record<string, string | number> = {};
  for (const key of DETAILS) {
    // HTTP clients keep the status on the response.
    const response = key.startsWith('status') ? property(thrown, 'response') : undefined;
    const value = scalar(property(thrown, key) ?? property(response, key));
    if (value !== undefined) details[key] = value;
  }
  return details;
}

function scalar(value: unknown): string | number | undefined {
  if (typeof value === 'string') return toStorable(value, 200);
  return Number.isFinite(value) ? (value as number) : undefined;
}

/** A getter that throws must not hide the rest of the error. */
function property(owner: unknown, key: string): unknown {
  try {
    return (owner as Record<string, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}
