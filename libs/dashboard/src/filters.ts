import type { JobFilter } from '../../pg-queue/src/index.js';
import {
  checkName,
  givenParts,
  isJobId,
  parseExactJson,
  refuse,
} from '../../pg-queue/src/internal.js';
import type { FilterParams } from '../../pg-queue/src/internal.js';
import type { Address, Intent } from './address.js';

/** Jobs on one page of the list, and so the most that can be selected. */
export const PAGE_SIZE = 50;

/** A filter, and the checked parts that only the dashboard has. */
export interface Search extends Pick<FilterParams, 'payloadText' | 'errorKind' | 'parentStep'> {
  filter: JobFilter;
}

/** The jobs that an address picks. A payload is searched as JSON or as text. */
export function searchAt(address: Address): Search {
  const { task, state, phase, group, uniqueKey, parent, payload, error, kind } = address;
  const isJson = isMeantAsJson(payload ?? '');
  const filter = givenParts({
    task,
    // Naming the states lets the search pass over completed jobs.
    state: state ?? (kind === undefined ? undefined : ['pending', 'failed']),
    phase,
    group,
    uniqueKey,
    parent,
    error,
    metadata: jsonOf('metadata', address.metadata) as JobFilter['metadata'],
    payload: isJson ? jsonOf('payload', payload) : undefined,
    since: timeOf('since', address.since),
    until: timeOf('until', address.until),
  });
  return {
    filter,
    payloadText:
      isJson || payload === undefined ? undefined : checkName('payload', payload.trim(), 1000),
    errorKind: kind === undefined ? kind : checkKind('kind', kind),
    parentStep: parentStepAt(address),
  };
}

/** Reads the place of a step in its workflow. */
export function placeOf(name: string, text: string | undefined): number {
  return /^[1-9]\d{0,8}$/.test(text ?? '')
    ? Number(text)
    : refuse(name, 'the number of a step', text);
}

/** The address of the jobs that an action on a kind of error is for. The page's own filter narrows it. */
export function withKind(
  address: Address,
  { target, targetKind }: Intent,
): Address & { task: string; kind: string } {
  return {
    ...address,
    task: checkName('target', target),
    kind: checkKind('targetKind', targetKind),
  };
}

/** The jobs that an action on selected rows is for. */
export function selectedBy({ ids }: Intent): string[] {
  const selected = [...new Set(ids?.split(','))];
  if (selected.length === 0 || selected.length > PAGE_SIZE || !selected.every(isJobId))
    refuse('The selection', `from 1 to ${PAGE_SIZE} ids of jobs`, ids ?? '');
  return selected;
}

/** Without its parent it would pick the children of every workflow. The database counts from 0. */
function parentStepAt({ parent, parentStep }: Address): number | undefined {
  if (parentStep === undefined) return undefined;
  if (parent === undefined) refuse('parentStep', 'left out unless parent is given', parentStep);
  return placeOf('parentStep', parentStep) - 1;
}

function checkKind(name: string, kind: string | undefined): string {
  return kind && /^[\da-f]{16}$/.test(kind) ? kind : refuse(name, 'a kind of error', kind);
}

/** A brace starts JSON, perhaps mistyped, but a bracket also starts text such as `[urgent]`. */
function isMeantAsJson(text: string): boolean {
  try {
    return /^\s*\{/.test(text) || Array.isArray(JSON.parse(text));
  } catch {
    return false;
  }
}

function jsonOf(name: string, text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : parseExactJson(text);
  } catch {
    return refuse(name, 'JSON such as {"tenant": "acme"}', text);
  }
}

/** Takes what a browser's field for a date and time gives, as UTC. */
function timeOf(name: string, text: string | undefined): Date | undefined {
  if (text === undefined) return undefined;
  const time = new Date(`${text}Z`);
  // `Date` would take 31 February for a day in March.
  const exact = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?$/.test(text) && time.toJSON()?.startsWith(text);
  return exact ? time : refuse(name, 'a time in UTC such as 2026-01-31T23:59', text);
}
