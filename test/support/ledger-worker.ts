// A worker process that reports each run of a job, with times that are comparable across processes.
import { setTimeout as sleep } from 'node:timers/promises';
import { childSettings, report, runChildApp } from './child-app.js';
import { handler } from './queue-app.js';

const { tasks, workMs = 0, hangs = false, pauses = [] } = childSettings();
const now = () => Number(process.hrtime.bigint() / 1000n) / 1000;
let runs: object[] = [];

async function run(payload, { id, task, group, attempt }) {
  const start = now();
  const ms = payload?.ms ?? Math.random() * workMs;
  if (hangs) await new Promise(() => undefined);
  await (ms > 0 ? sleep(ms) : new Promise(setImmediate));
  if (runs.push({ id, task, group, attempt, payload, start, end: now(), pid: process.pid }) === 1) {
    setTimeout(() => {
      void report(runs);
      runs = [];
    }, 10);
  }
  if (attempt <= payload?.failures) throw new Error('A planned failure');
}

const { queue } = await runChildApp({
  providers: Object.entries(tasks).map(([task, options]) => handler(task, run, options as object)),
});
for (const task of pauses) await queue.pause(task);
