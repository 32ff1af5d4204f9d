import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import type { StoredError } from '../jobs/stored-error.js';
import { explain } from '../jobs/stored-error.js';
import type { NewJob } from '../producer/sql/new-jobs.js';
import { JOB_OPTION_KEYS, toNewJob } from '../producer/to-new-job.js';
import { checkChoice, checkFunction, checkKeys } from '../support/checks.js';
import { InvalidOptionError, JobCancelledError, JobFailedError } from '../support/errors.js';
import { printable, show } from '../support/text.js';
import type { TaskName } from '../tasks/define-task.js';
import type { ChildEnd } from './sql/read-children.js';
import type { ChildOptions, MapOptions, MapSource } from './workflow-context.js';

/** The checked arguments of `call` or `map`. */
export interface ChildPlan {
  task: TaskName;
  /** What the children share. */
  job: NewJob;
  source: MapSource<unknown>;
  failsFast: boolean;
}

/** Checks the arguments of `call`. */
export function planCall(
  task: TaskName,
  payload: unknown,
  options: ChildOptions = {},
  codec: PayloadCodec,
): ChildPlan {
  checkOptions('call', options, []);
  // A copy, so that later changes to the payload have no effect.
  const copy = codec.decode(codec.encode(payload, 'payload'));
  return { task, job: toNewJob(task, null, options, codec), source: () => [copy], failsFast: true };
}

/** Checks the arguments of `map`. */
export function planMap(
  task: TaskName,
  source: MapSource<unknown>,
  options: MapOptions = {},
  codec: PayloadCodec,
): ChildPlan {
  checkOptions('map', options, ['onFailure']);
  return {
    task,
    job: toNewJob(task, null, options, codec),
    source: checkFunction('The source of map', source),
    failsFast:
      checkChoice('onFailure', options.onFailure ?? 'fail', ['fail', 'continue']) === 'fail',
  };
}

function checkOptions(verb: string, options: object, more: string[]): void {
  checkKeys(`the options of ${verb}`, options, [...JOB_OPTION_KEYS, ...more]);
  if ((options as { unique?: unknown }).unique === undefined) return;
  throw new InvalidOptionError(
    `${verb} takes no "unique": a child is enqueued once anyway, and reports to one parent only`,
  );
}

/** Why a child did not complete, in the form in which a step records it. */
export function describeEnd(
  task: string,
  { id, state, error }: Pick<ChildEnd, 'id' | 'state' | 'error'>,
): StoredError {
  const job = `Job ${id} of task ${show(task)}`;
  const cause = error ?? undefined;
  if (state === 'failed')
    return {
      name: JobFailedError.name,
      message: `${job} failed: ${printable(cause ? explain(cause) : '')}`,
      cause,
    };
  const how = cause?.name === 'JobExpiredError' ? 'expired' : `was ${state ?? 'deleted'}`;
  return { name: JobCancelledError.name, message: `${job} ${how}`, cause };
}

/** The error that such a record stands for. Its `cause` is the child's last `JobError`. */
export function childFailure({ name, message, cause }: StoredError): Error {
  const Failure = name === JobFailedError.name ? JobFailedError : JobCancelledError;
  return new Failure(
    message,
    cause && { cause: { ...cause, at: new Date((cause as { at?: string }).at ?? 0) } },
  );
}
