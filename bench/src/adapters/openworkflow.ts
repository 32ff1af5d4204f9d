import { OpenWorkflow } from 'openworkflow';
import { BackendPostgres } from 'openworkflow/postgres';
import { MAIN_TASK } from './adapter.js';
import { STEP_NAMES, WORKFLOW_CONCURRENCY } from './workflow-adapter.js';
import type { WorkflowAdapter } from './workflow-adapter.js';

/** OpenWorkflow with its own pool, as its manual advises. Without an OpenTelemetry SDK it traces nothing. */
export const openWorkflow: WorkflowAdapter = async ({ url, schema }, work) => {
  const backend = await BackendPostgres.connect(url, { schema });
  const client = new OpenWorkflow({ backend });
  const workflow = client.defineWorkflow<number, number>(
    { name: MAIN_TASK },
    async ({ input: value, step }) => {
      for (const name of STEP_NAMES) value = await step.run({ name }, () => work(value));
      return value;
    },
  );
  const worker = client.newWorker({ concurrency: WORKFLOW_CONCURRENCY });
  await worker.start();
  return {
    start: (input) => workflow.run(input),
    async close() {
      await worker.stop();
      await backend.stop();
    },
  };
};
