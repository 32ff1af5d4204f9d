import { isDeepStrictEqual } from 'node:util';
import { count, groupBy } from './history.js';
import type { Finding, History } from './history.js';
import type { Run } from './journal.js';
import { CHILDREN, CHILD_TASK } from './workflows.js';
import type { Given } from './workflows.js';

/** A process that has lost a job learns of that from a heartbeat. */
const UNAWARE_MS = 5000;

/** Checks what is promised of workflows. */
export function auditWorkflows(history: History): Finding[] {
  const { workflows, steps, effects, jobs, incidents } = history.records;
  const notes = groupBy(steps, ({ jobId }) => jobId);
  const payments = groupBy(effects, ({ jobId }) => jobId);
  const families = groupBy(
    jobs.filter(({ task }) => task === CHILD_TASK),
    ({ parentId }) => parentId,
  );
  const givenTo = (id: string) => history.jobs.get(id)?.result as unknown as Given | null;
  const mayBeStale = ({ pid, start }: Run) =>
    incidents.some(
      (it) =>
        it.fault.silences &&
        it.pids.includes(pid) &&
        it.start <= start &&
        start <= it.settled + UNAWARE_MS,
    );

  /** `check` gives what is wrong with one workflow, if anything. */
  function ofEach(promise: string, check: (id: string, tokens: string[]) => string | false) {
    const breaches = workflows.flatMap(({ jobId, tokens }) => {
      const wrong = check(jobId, tokens);
      return wrong ? `workflow ${jobId} ${wrong}` : [];
    });
    const seen = `${count(workflows.length - breaches.length)} of ${count(workflows.length)} workflows`;
    return { promise, seen, breaches: workflows.length > 0 ? breaches : ['none was committed'] };
  }

  return [
    ofEach('no parent was left waiting', (id) => {
      const { state = 'missing' } = history.jobs.get(id) ?? {};
      return state !== 'completed' && `is ${state}`;
    }),
    ofEach('no recorded step ran again', (id) => {
      const all = notes.get(id) ?? [];
      const given = all.filter(({ task }) => task === 'given');
      const values = new Set(given.map(({ group }) => group));
      if (values.size !== 1) return `was given the results of ${values.size} runs of one step`;
      const recordedBy = Math.min(...given.map(({ start }) => start));
      const again = all.find(
        (it) => it.task === 'step' && it.start > recordedBy && !mayBeStale(it),
      );
      return again !== undefined && `ran a recorded step again, in run ${again.id}`;
    }),
    ofEach("each step's completeIn effect exists once", (id) => {
      const times = payments.get(id)?.length ?? 0;
      return times !== 1 && `has its effect ${times} times`;
    }),
    ofEach('each message was received once, in order', (id, tokens) => {
      const received = givenTo(id)?.messages;
      return (
        !isDeepStrictEqual(received, [...tokens, null]) &&
        `was sent ${JSON.stringify(tokens)}, and received ${JSON.stringify(received)}`
      );
    }),
    ofEach('each payload had one child, whose outcome arrived', (id) => {
      const [born, outcomes] = [families.get(id)?.length ?? 0, givenTo(id)?.children];
      const expected = CHILDREN.map((n) => n || 'JobFailedError');
      return (
        (born !== CHILDREN.length || !isDeepStrictEqual(outcomes, expected)) &&
        `had ${born} children, and was given ${JSON.stringify(outcomes)}`
      );
    }),
  ];
}
