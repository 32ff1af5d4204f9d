import { setTimeout as sleep } from 'node:timers/promises';
import { now, within } from './clock.js';
import { FREEZE_PAST_LEASE, SERVER_FAULTS, STALL_PAST_LEASE, WORKER_FAULTS } from './faults.js';
import type { Fault } from './faults.js';
import type { Random } from './random.js';
import type { Stage } from './stage.js';
import type { WorkerHost } from './worker-host.js';
import { SLOW_MS, WORKLOAD } from './workload.js';

/** A fault as it happened. */
export interface Incident {
  fault: Fault;
  /** The processes that it struck. */
  pids: number[];
  start: number;
  end: number;
  /** When those processes, or their successors, were seen to be connected and to count as alive. */
  settled: number;
}

/** From this many jobs on, a run includes the two faults that take over a minute each. */
const LONG_RUN_JOBS = 50_000;

/** A larger run goes through all the faults again for each so many jobs, so that none runs in peace. */
const JOBS_IN_A_ROUND = 200_000;

/** Decides which fault strikes whom, and when. */
export class Director {
  readonly incidents: Incident[] = [];
  /** About how long the faults take, for the producers to pace themselves by. */
  readonly seconds: number;

  private readonly isLong: boolean;
  private readonly rounds: number;
  private readonly startedAt = now();

  constructor(
    private readonly stage: Stage,
    private readonly random: Random,
    jobs: number,
  ) {
    this.isLong = jobs >= LONG_RUN_JOBS;
    this.rounds = Math.max(Math.ceil(jobs / JOBS_IN_A_ROUND), 1);
    this.seconds = this.rounds * (this.isLong ? 190 : 48);
  }

  async run() {
    await Promise.all(this.stage.hosts.map((host) => host.connected()));
    const restarts = SERVER_FAULTS.map((fault) => (random: Random) => this.strike(fault, random));
    const acts = [(random: Random) => this.strikeInPairs(random), ...restarts];
    if (this.isLong) {
      for (const fault of [FREEZE_PAST_LEASE, STALL_PAST_LEASE]) {
        acts.push((random) => this.outlastLease(fault, random));
      }
      acts.push(...restarts);
    }
    const script = Array.from({ length: this.rounds }, () => this.random.shuffle(acts)).flat();
    for (const [index, act] of script.entries()) {
      await act(this.random.fork(`act ${index}`));
    }
  }

  /** Each short fault once, two at a time, on different workers. */
  private async strikeInPairs(random: Random) {
    const faults = random.shuffle(WORKER_FAULTS);
    const hosts = random.shuffle(this.stage.hosts);
    await Promise.all(
      [0, 1].map(async (side) => {
        const isMine = (_: unknown, index: number) => index % 2 === side;
        const choices = random.fork(`side ${side}`);
        for (const [turn, fault] of faults.filter(isMine).entries()) {
          await this.strike(fault, choices, hosts.filter(isMine)[turn % 2]);
        }
      }),
    );
  }

  /** Short faults strike the other workers meanwhile. A restart would cut the lease short. */
  private async outlastLease(fault: Fault, random: Random) {
    const [victim, ...others] = random.shuffle(this.stage.hosts);
    const faults = random.shuffle(WORKER_FAULTS);
    let isOver = false;
    const meanwhile = async () => {
      for (let turn = 0; !isOver; turn++) {
        await this.strike(faults[turn % faults.length], random, random.pick(others));
        await sleep(1000);
      }
    };
    const lasting = this.strike(fault, random.fork('lasting'), victim);
    await Promise.all([lasting.finally(() => (isOver = true)), meanwhile()]);
  }

  /** Without a host, the fault is the server's, and strikes them all. */
  private async strike(fault: Fault, random: Random, host?: WorkerHost) {
    const { stage } = this;
    const struck = host ? [host] : stage.hosts;
    const slowTasks = () => new Set(this.slowRunsOn(struck[0]).map(({ task }) => task)).size;
    // With both slow tasks in hand, a plain outcome and a completeIn each have to meet the fence.
    if (fault.silences) await within(4000, () => slowTasks() === 2);
    await within(4000, () => slowTasks() > 0);

    const held = new Set(this.slowRunsOn(struck[0]).map(({ jobId }) => jobId));
    const pids = struck.map(({ pid }) => pid);
    const seen = stage.journal.runs.length;
    const takenOver = (timeoutMs: number) =>
      within(timeoutMs, () => stage.journal.runs.slice(seen).some(({ jobId }) => held.has(jobId)));
    const start = now();
    const elapsed = ((start - this.startedAt) / 1000).toFixed(1).padStart(6);
    console.log(`${elapsed} s  ${fault.name}${host ? `: process ${host.pid}` : ''}`);
    await fault.inflict({ ...stage, random, host: struck[0], takenOver });
    const end = now();
    if (fault.endsProcess) await struck[0].start();
    // What a fault may cost is defined for a worker that has got over the one before.
    await Promise.all(struck.map((it) => it.connected()));
    this.incidents.push({ fault, pids, start, end, settled: now() });
  }

  /** The slow jobs that a worker is not about to finish. */
  private slowRunsOn({ pid }: WorkerHost) {
    const since = now() - SLOW_MS * 0.75;
    return this.stage.journal.runs.filter(
      (run) => run.start > since && run.pid === pid && WORKLOAD[run.task]?.ms === SLOW_MS,
    );
  }
}
