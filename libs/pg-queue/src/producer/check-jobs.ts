import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { checkKeys, refuse } from '../support/checks.js';
import { PgQueueError } from '../support/errors.js';
import { isPromise } from '../support/maybe-promise.js';
import { nameOf, schemaOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import { validatePayload } from '../tasks/validate-payload.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import type { EnqueueOptions, JobRequest } from './enqueue.options.js';
import type { NewJob } from './sql/new-jobs.js';
import { JOB_OPTION_KEYS, toNewJob } from './to-new-job.js';

const ENQUEUE_KEYS = [...JOB_OPTION_KEYS, 'transaction'];
const REQUEST_KEYS = [...JOB_OPTION_KEYS, 'task', 'payload'];

// What is stored is the payload as given, not the schema's output, because the schema reads it again
// before the handler. It is encoded before the first await, so later changes to it have no effect.

/** Jobs whose options are checked. Their payloads match their schemas if `validating` resolves. */
export interface CheckedJobs {
  jobs: NewJob[];
  /** Undefined unless a schema is async, so that the usual write waits for nothing. */
  validating: Promise<unknown> | undefined;
}

/** Checks the arguments of `enqueue`. */
export function checkJob(
  task: TaskName,
  payload: unknown,
  options: EnqueueOptions,
  codec: PayloadCodec,
): CheckedJobs {
  checkKeys('the options of enqueue', options, ENQUEUE_KEYS);
  return { jobs: [toNewJob(task, payload, options, codec)], validating: validate(task, payload) };
}

/** Checks the arguments of `enqueueMany`. An error names the place of the first bad job. */
export function checkJobs(
  requests: readonly JobRequest[],
  options: TransactionOptions,
  codec: PayloadCodec,
): CheckedJobs {
  checkKeys('the options of enqueueMany', options, ['transaction']);
  if (!Array.isArray(requests as unknown)) refuse('The jobs of enqueueMany', 'an array', requests);
  const jobs: NewJob[] = [];
  const given: [TaskName, unknown][] = [];
  let index = 0;
  const namePlace = (error: unknown): never => {
    if (error instanceof PgQueueError) error.message = `jobs[${index}]: ${error.message}`;
    throw error;
  };
  const validateRest = async (waiting: Promise<unknown>): Promise<void> => {
    await waiting;
    while (++index < jobs.length) await validate(...given[index]);
  };
  try {
    for (; index < requests.length; index++) {
      const request = requests[index];
      checkKeys('the job', request, REQUEST_KEYS);
      jobs.push(toNewJob(request.task, request.payload, request, codec));
    }
    for (index = 0; index < jobs.length; index++) {
      const waiting = validate(requests[index].task, requests[index].payload);
      if (!waiting) continue;
      for (const { task, payload } of requests) given.push([task, payload]);
      return { jobs, validating: validateRest(waiting).catch(namePlace) };
    }
    return { jobs, validating: undefined };
  } catch (error) {
    return namePlace(error);
  }
}

function validate(task: TaskName, payload: unknown): Promise<unknown> | undefined {
  const schema = schemaOf(task);
  const validated = schema && validatePayload(nameOf(task), schema, payload);
  return isPromise(validated) ? validated : undefined;
}
