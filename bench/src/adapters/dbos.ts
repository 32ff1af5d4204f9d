import { DBOS } from '@dbos-inc/dbos-sdk';
import { MAIN_TASK, PEER_POOL_SIZE } from './adapter.js';
import type { Address } from './adapter.js';
import { STEP_NAMES, WORKFLOW_CONCURRENCY } from './workflow-adapter.js';
import type { StepWork, WorkflowAdapter } from './workflow-adapter.js';

// At the default of a second, a queue would start no more than its concurrency each second.
const POLL_MS = 20;

async function launch({ url, schema }: Address, work: StepWork): Promise<StepWork> {
  const workflow = DBOS.registerWorkflow(
    async (value: number) => {
      for (const name of STEP_NAMES) value = await DBOS.runStep(() => work(value), { name });
      return value;
    },
    { name: MAIN_TASK },
  );
  DBOS.setConfig({
    name: 'bench',
    systemDatabaseUrl: url,
    systemDatabaseSchemaName: schema,
    systemDatabasePoolSize: PEER_POOL_SIZE,
    enableOTLP: false,
    tracingEnabled: false,
    logLevel: 'error',
  });
  await DBOS.launch();
  return workflow;
}

/** DBOS with a queue that it polls often. */
export const dbosQueued: WorkflowAdapter = async (address, work) => {
  const workflow = await launch(address, work);
  const { name: queueName } = await DBOS.registerQueue(MAIN_TASK, {
    workerConcurrency: WORKFLOW_CONCURRENCY,
    minPollingIntervalMs: POLL_MS,
  });
  return {
    start: (input) => DBOS.startWorkflow(workflow, { queueName })(input),
    close: () => DBOS.shutdown(),
  };
};

/** DBOS running each workflow in its caller, which saves it the queue's statements. */
export const dbosDirect: WorkflowAdapter = async (address, work) => {
  const workflow = await launch(address, work);
  // It refuses to be called as a method.
  return { start: (input) => workflow(input), close: () => DBOS.shutdown() };
};
