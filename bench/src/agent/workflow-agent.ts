import { crash } from '../adapters/adapter.js';
import type { Address } from '../adapters/adapter.js';
import { STEP_NAMES, UNDER_WAY, WORKFLOW_CONCURRENCY } from '../adapters/workflow-adapter.js';
import type { Engine, WorkflowAdapter } from '../adapters/workflow-adapter.js';
import { Agent } from './agent.js';
import { Ledger } from './ledger.js';
import type { LedgerEntries } from './ledger.js';

const STEPS = STEP_NAMES.length;
const MAX_WORKFLOWS = 1_000_000;

/** Starts workflows and runs them, in one child process. */
export class WorkflowAgent extends Agent<WorkflowAdapter> {
  private readonly ledger = new Ledger(MAX_WORKFLOWS * STEPS);
  private readonly waitingCallers: (() => void)[] = [];
  private engine?: Engine;
  private callers: Promise<void>[] = [];
  private started = 0;
  private ended = 0;
  private stopping = false;

  /** Boots the engine, and has callers start workflows as fast as it ends them. */
  async start(address: Address): Promise<void> {
    const engine = await this.adapter(address, (value) => Promise.resolve(this.step(value)));
    this.engine = engine;
    this.callers = Array.from({ length: WORKFLOW_CONCURRENCY }, () =>
      this.keepStarting(engine).catch(crash),
    );
  }

  /** Starts no more, and once every step has run, gives the number of workflows. */
  async finish(): Promise<number> {
    this.stopping = true;
    for (const resume of this.waitingCallers.splice(0)) resume();
    await Promise.all(this.callers);
    await this.ledger.reach(this.started * STEPS);
    return this.started;
  }

  /** Which steps ran, and how often. */
  entries(): LedgerEntries {
    return this.ledger.entries;
  }

  protected async release(): Promise<void> {
    await this.engine?.close();
  }

  private async keepStarting(engine: Engine): Promise<void> {
    while (!this.stopping) {
      if (this.started - this.ended < UNDER_WAY) await engine.start(this.started++ * STEPS);
      else await new Promise<void>((resume) => this.waitingCallers.push(resume));
    }
  }

  /** Each step gives the next its place in the ledger, so a result that is lost shows there. */
  private step(place: number): number {
    this.ledger.finish(place, '');
    if (place % STEPS === STEPS - 1) {
      this.ended++;
      this.waitingCallers.shift()?.();
    }
    return place + 1;
  }
}
