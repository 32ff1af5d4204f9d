import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { now } from '../clock.js';
import { sum } from '../statistics.js';
import { queryNumber } from './postgres-host.js';

// Linux reports CPU time in hundredths of a second, whatever the kernel's own tick.
const TICK_MS = 10;

/** A PostgreSQL process's parent, and its CPU time with that of its children that have ended. */
function readProcess(pid: number): { parent: number; cpuMs: number } | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined;
  }
  const [, name, , parent, ...fields] = stat.split(' ');
  if (name !== '(postgres)') return undefined;
  // utime, stime, cutime and cstime.
  return { parent: Number(parent), cpuMs: sum(fields.slice(9, 13).map(Number)) * TICK_MS };
}

async function serverCpuMs(sql: pg.Client): Promise<number> {
  const backend = readProcess(await queryNumber(sql, 'select pg_backend_pid()'));
  if (!backend || !readProcess(backend.parent)) {
    throw new Error(
      "The server's CPU time is read from /proc, so this workload needs Linux and the benchmark's own server",
    );
  }
  const { rows } = await sql.query<{ pid: number }>('select pid from pg_stat_activity');
  // A backend that ends passes its time on to the postmaster.
  const pids = [backend.parent, ...rows.map(({ pid }) => pid)];
  return sum(pids.map((pid) => readProcess(pid)?.cpuMs ?? 0));
}

/** Watches the server for a while, and gives the share of one core that all its processes used. */
export async function watchServerCpu(sql: pg.Client, milliseconds: number): Promise<number> {
  const before = await serverCpuMs(sql);
  const startedAt = now();
  await sleep(milliseconds);
  return ((await serverCpuMs(sql)) - before) / (now() - startedAt);
}
