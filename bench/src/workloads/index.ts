import { drain, snapshot } from './drain.js';
import { enqueue, enqueueMany, transactions } from './enqueue.js';
import { eventStreams } from './event-streams.js';
import { groups, groupShapes } from './groups.js';
import { idle } from './idle.js';
import { latency } from './latency.js';
import { longNotificationFlood, notificationFlood } from './notification-flood.js';
import { crowded, deepBacklog, manyTasks } from './scaling.js';
import { steady } from './steady.js';
import { threeWorkers } from './three-workers.js';
import { vacuum } from './vacuum.js';
import type { Workload } from './workload.js';

/** Every workload, in the order in which they are run and reported. */
export const WORKLOADS: Workload[] = [
  drain,
  enqueue,
  enqueueMany,
  transactions,
  latency,
  snapshot,
  crowded,
  manyTasks,
  threeWorkers,
  deepBacklog,
  groups,
  groupShapes,
  idle,
  steady,
  vacuum,
  notificationFlood,
  longNotificationFlood,
  eventStreams,
];
