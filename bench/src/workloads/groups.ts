import type { Trial } from '../harness/trial.js';
import { BACKLOG, drainBacklog } from './backlog.js';
import { insertRows } from './insert-rows.js';
import { casesFor, ours, peersAmong, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

const GROUPS = 1000;
const PEER_TIME_BOX_MS = 4000;
const FEW_GROUPS = 100;
const SHORT_BACKLOG = 30_000;

const ONE_AT_A_TIME = { perGroup: { concurrency: 1 } };
const ORDERED = { perGroup: { ordered: true } } as const;

/** The peers would need minutes for the whole backlog, so they are stopped early. */
function drainForAWhile(trial: Trial): Promise<Sample> {
  return drainBacklog(trial, {
    jobs: trial.scaled(BACKLOG),
    groups: GROUPS,
    limits: ONE_AT_A_TIME,
    timeBoxMs: PEER_TIME_BOX_MS,
  });
}

const ownCases = Object.entries({ 'concurrency: 1': ONE_AT_A_TIME, ordered: ORDERED }).map(
  ([label, limits]) =>
    ours(`nest-pg-queue, ${label}`, (trial) =>
      drainBacklog(trial, { jobs: trial.scaled(BACKLOG), groups: GROUPS, limits }),
    ),
);
const peerCases = casesFor(['graphile-tuned', 'pg-boss'], drainForAWhile);

/** How fast jobs run when each group may run only one at a time. */
export const groups: Workload = {
  name: 'groups',
  title: 'Drain 1,000 groups, one job of each at a time',
  method:
    'Graphile Worker uses named queues, and pg-boss groupConcurrency. They get the same backlog, ' +
    'but are timed for its first four seconds.',
  metrics: { rate: RATE },
  cases: [...ownCases, ...peerCases],
  targets: ownCases.flatMap(({ label }) => [
    { metric: 'rate', subject: label, bound: 5000 },
    { metric: 'rate', subject: label, against: peersAmong(peerCases), bound: 1 },
  ]),
};

const few = ours(`${FEW_GROUPS} groups`, (trial) =>
  drainBacklog(trial, { jobs: trial.scaled(SHORT_BACKLOG), groups: FEW_GROUPS, limits: ORDERED }),
);

const blocked = ours('and 100,000 jobs behind a blocked group', (trial) => {
  const jobs = trial.scaled(SHORT_BACKLOG);
  const seed = async (): Promise<void> => {
    await trial.seed(jobs, { groups: FEW_GROUPS });
    // A claim goes by "due". The distant run_at keeps these rows out of the count of the backlog.
    await insertRows(trial, trial.scaled(BACKLOG), {
      group_key: `'blocked'`,
      due: 'n > 0',
      run_at: `now() + interval '30 days'`,
      payload: `'{"n": -1}'`,
    });
  };
  return drainBacklog(trial, { jobs, seed, limits: ORDERED });
});

const many = ours('100,000 groups', (trial) => {
  const jobs = trial.scaled(BACKLOG);
  return drainBacklog(trial, { jobs, groups: jobs, limits: ORDERED });
});

/** Whether a claim's cost depends on the number of groups, or on the backlog of a blocked one. */
export const groupShapes: Workload = {
  name: 'group-shapes',
  title: 'Drain ordered groups of other shapes',
  method: 'The blocked group is held up by a first job that is not due.',
  metrics: { rate: RATE },
  cases: [few, blocked, many],
  targets: [blocked, many].map(({ label }) => ({
    metric: 'rate',
    subject: label,
    against: [few.label],
    bound: 0.8,
  })),
};
