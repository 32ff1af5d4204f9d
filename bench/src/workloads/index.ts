import { blockedGroups } from './blocked-groups.js';
import { distantDrain, distantEnqueueMany } from './distant.js';
import { drain, snapshot } from './drain.js';
import { enqueue, enqueueMany, transactions } from './enqueue.js';
import { eventStreams } from './event-streams.js';
import { fanOut, hugeMap } from './fan-out.js';
import { groups, groupShapes } from './groups.js';
import { history } from './history.js';
import { idle, idleLimited } from './idle.js';
import { latency } from './latency.js';
import { dailyRate, globalConcurrency, groupConcurrency, uniqueKeys } from './limit-costs.js';
import { longNotificationFlood, notificationFlood } from './notification-flood.js';
import { limitedPriority } from './priority.js';
import { mixedRates, fullRate } from './rate-limits.js';
import { crowded, deepBacklog, manyTasks } from './scaling.js';
import { sleepingWorkflows } from './sleeping-workflows.js';
import { steady } from './steady.js';
import { busyThreads, threadCrossing } from './threads.js';
import { threeWorkers } from './three-workers.js';
import { upgrade } from './upgrade.js';
import { vacuum } from './vacuum.js';
import { workflowSteps } from './workflow-steps.js';
import type { Workload } from './workload.js';

/** Every workload, in the order in which they are run and reported. */
export const WORKLOADS: Workload[] = [
  drain,
  enqueue,
  enqueueMany,
  distantDrain,
  distantEnqueueMany,
  transactions,
  latency,
  snapshot,
  crowded,
  manyTasks,
  threeWorkers,
  busyThreads,
  threadCrossing,
  deepBacklog,
  groups,
  groupShapes,
  globalConcurrency,
  dailyRate,
  groupConcurrency,
  uniqueKeys,
  fullRate,
  mixedRates,
  limitedPriority,
  idle,
  idleLimited,
  blockedGroups,
  workflowSteps,
  fanOut,
  hugeMap,
  sleepingWorkflows,
  steady,
  vacuum,
  history,
  upgrade,
  notificationFlood,
  longNotificationFlood,
  eventStreams,
];
