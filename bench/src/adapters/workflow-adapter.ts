import type { Address, Closable } from './adapter.js';

/** Workflows running at once in one process. */
export const WORKFLOW_CONCURRENCY = 100;

/** Workflows started and not yet at their last step: enough that no slot waits for a caller. */
export const UNDER_WAY = 3 * WORKFLOW_CONCURRENCY;

/** The steps of each workflow, in order. */
export const STEP_NAMES = ['one', 'two', 'three', 'four', 'five'];

/** The work of a step. It is given the last step's result, or for the first the workflow's input. */
export type StepWork = (value: number) => Promise<number>;

/** A workflow engine whose worker is running. */
export interface Engine extends Closable {
  /** Resolves once the workflow is stored, or where nothing queues it, once it has ended. */
  start(input: number): Promise<unknown>;
}

/** One workflow engine in one configuration. It migrates, and runs workflows of `STEP_NAMES`. */
export type WorkflowAdapter = (address: Address, work: StepWork) => Promise<Engine>;
