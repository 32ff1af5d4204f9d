import { Injectable } from '@nestjs/common';
import type { Type } from '@nestjs/common';
import { Workflow } from '../../../dist/esm/pg-queue/src/index.js';
import type { WorkflowContext } from '../../../dist/esm/pg-queue/src/index.js';
import { crash, MAIN_TASK, PARENT_TASK, SLEEPER_TASK } from './adapter.js';
import type { Payload, WorkerPlan } from './adapter.js';
import { STEP_NAMES } from './workflow-adapter.js';
import type { StepWork } from './workflow-adapter.js';

function providerOf<Input>(
  task: string,
  body: (input: Input, flow: WorkflowContext) => Promise<unknown>,
): Type {
  @Injectable()
  class Provider {
    @Workflow(task)
    run(input: Input, flow: WorkflowContext): Promise<unknown> {
      return body(input, flow);
    }
  }
  return Provider;
}

/** The workflow that every engine runs. */
export function stepsOf(work: StepWork): Type {
  return providerOf<number>(MAIN_TASK, async (value, flow) => {
    for (const name of STEP_NAMES) value = await flow.step(name, () => work(value));
    return value;
  });
}

/** Makes the provider of each workflow that a worker's plan can name. */
export const WORKFLOWS = {
  parent: ({ handle }: WorkerPlan): Type =>
    providerOf<Payload>(PARENT_TASK, async (payload, flow) => {
      const { children = 0 } = payload;
      const { completed } = await flow.map('children', MAIN_TASK, function* () {
        for (let n = 0; n < children; n++) yield { n };
      });
      if (completed !== children) crash(`The map counted ${completed} of ${children} children`);
      await handle(payload, flow.id);
    }),

  sleeper: ({ handle }: WorkerPlan): Type =>
    providerOf<Payload>(SLEEPER_TASK, async (payload, flow) => {
      await flow.step('before', () => handle(payload, flow.id));
      await flow.sleep('a month', '30d');
      crash(`Workflow ${payload.n} woke early`);
    }),
};
